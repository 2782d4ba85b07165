// What differs between JavaScript engines: their compilers, their heaps, and what they lack.
import { pathToFileURL } from "node:url";
import { runaway, stoppedBy } from "../linux/limits-kit.js";
import {
  compile,
  describeWith,
  ELFHOST,
  projectPath,
  riscv64,
  runCommand,
  runReference,
  scratchFolder,
  x86_64,
} from "../support/toolchain.js";
import { arm64, elfhostOn, newest, node18, node24, oldest, thisHost } from "./hosts.js";

// This kernel extends the sign of the low half of a register that it has just read from memory. Written as
// `i64.extend_i32_s`, that makes V8 abort.
for (const target of [riscv64, x86_64]) {
  describeWith([...arm64.tools, ...target.tools], `on ${arm64.name}`, () => {
    test(`optimised code runs a ${target.name} compressor as the reference does`, () => {
      const sources = [projectPath("benchmarks/kernels/compress.c")];
      const program = compile({ sources, flags: ["-O2", "-static"] }, target);
      const outcome = elfhostOn(arm64, ["run", "--engine", "jit", program, "1"], { flags: ["--no-liftoff"] });
      expect(outcome).toEqual({ ...runReference(program, ["1"], { target }), status: 0 });
    });
  });
}

for (const host of [oldest, node24, newest]) {
  describeWith([...host.tools, ...riscv64.tools], `on ${host.name}, a guest that fills the heap`, () => {
    const fill = (flags: string[], NODE_OPTIONS = "") =>
      elfhostOn(host, ["run", runaway(), "populate"], { flags, env: { NODE_OPTIONS }, cwd: scratchFolder() });
    const stopped = stoppedBy("--max-old-space-size");

    test("is stopped under a limit from NODE_OPTIONS", () => {
      expect(fill([], "--max-old-space-size=200")).toMatchObject(stopped);
    });

    test("is stopped under a limit from the command line, which overrides the variable", () => {
      const outcome = fill(["--max_old_space_size=150"], "--max-old-space-size=4000");
      expect(outcome).toMatchObject(stopped);
      expect(outcome.stderr).toContain("150 MiB");
    });

    test("is stopped where V8 divides the heap itself", () => {
      expect(fill(["--max-heap-size=200"])).toMatchObject(stopped);
    });

    test("is stopped beside a large young generation", () => {
      expect(fill(["--max-heap-size=350", "--max-semi-space-size=64"])).toMatchObject(stopped);
    });
  });
}

const DEMO = projectPath("roms/riscv64/demo");

/** Prints the code and the message with which each way into the API fails. */
const API_CALLS = `
  const { createMachine, ElfhostError, openLibrary, run } = await import(process.argv[1]);
  for (const start of [() => run("/bin/true"), () => openLibrary("libm.so.6"), () => createMachine("riscv64")])
    await start().catch((error) => console.log(error instanceof ElfhostError && error.code, error.message));`;

function refusal(cause: string) {
  // V8 has a warning of its own about --jitless.
  const stderr = new RegExp(`^(Warning: .*\n)?elfhost: .*${cause}.*\n(  hint: .*\n)+$`);
  return { status: 125, stdout: "", stderr: expect.stringMatching(stderr) };
}

for (const [host, flags, cause] of [
  [node18, [], "too old"],
  [oldest, ["--no-experimental-wasm-return_call"], "tail calls"],
  ...[oldest, newest].flatMap((host) => [
    [host, ["--jitless"], "no WebAssembly,"],
    [host, ["--no-enable-sse4-1"], "SIMD"],
    [host, ["--wasm-max-mem-pages=32768"], "4 GiB"],
  ]),
]) {
  describeWith(host.tools, [host.name, ...flags].join(" "), () => {
    test("is refused by the command, which names the cause", () => {
      expect(elfhostOn(host, ["run", DEMO], { flags })).toEqual(refusal(cause));
    });

    test("is refused by the API with UNSUPPORTED_HOST", () => {
      const entry = pathToFileURL(projectPath("dist/lib/node/index.js")).href;
      const { stdout } = host.node([...flags, "--input-type=module", "-e", API_CALLS, entry]);
      expect(stdout).toMatch(new RegExp(`^(UNSUPPORTED_HOST .*${cause}.*\n){3}$`));
    });
  });
}

describeWith(node18.tools, `${node18.name} with tail calls turned on`, () => {
  test("is still told that it is too old", () => {
    const flags = ["--experimental-wasm-return_call"];
    expect(elfhostOn(node18, ["run", DEMO], { flags })).toEqual(refusal("too old"));
  });
});

describeWith(riscv64.tools, `${thisHost.name} with few addresses`, () => {
  const runWithin = (gibibytes: number, ...args: string[]) => {
    const limited = `ulimit -v ${gibibytes * 2 ** 20}; exec "$@"`;
    return runCommand("/bin/sh", ["-c", limited, "sh", process.execPath, ELFHOST, "run", ...args]);
  };

  test("is refused if no guest fits", () => {
    expect(runWithin(4, DEMO)).toEqual(refusal("4 GiB"));
  });

  test("fails a later fork with ENOMEM, and the guest goes on", () => {
    const stdout = expect.stringMatching(/^fork: ENOMEM after \d+\n$/);
    expect(runWithin(48, runaway(), "fork")).toEqual({ status: 0, stdout, stderr: "" });
  });
});
