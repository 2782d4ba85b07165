import { PassThrough, Readable, Writable } from "node:stream";
import { targets } from "../../scripts/targets.js";
import { run } from "../../src/index.js";
import { rejectionOf } from "../support/errors.js";
import { describeWith } from "../support/needs.js";
import { projectPath } from "../support/paths.js";
import { text, tool } from "./run-kit.js";

const start = (line: string, options) =>
  run(tool(targets.riscv64, ["-static"]), { args: line.split(" "), ...options });
const later = () => new Promise((resolve) => setTimeout(resolve, 5));

async function* pieces() {
  yield "a";
  await later();
  yield "";
  yield Uint8Array.of(0xc3);
  yield Uint8Array.of(0xbc);
}

describeWith(["riscv64-gcc"], "input", () => {
  test.each([
    ["bytes", () => Buffer.from("aü")],
    ["an async iterable", pieces],
    ["Node's stream", () => Readable.from(pieces())],
    ["the web's stream", () => ReadableStream.from(pieces())],
  ])("comes from %s", async (_, make) => {
    expect((await start("cat", { stdin: make() })).stdout).toBe("aü");
  });

  test("is taken only as the guest reads, and a generator is ended", async () => {
    const events = [];
    async function* endless() {
      try {
        for (;;) yield String(events.push("taken"));
      } finally {
        events.push("ended");
      }
    }
    expect((await start("head head", { stdin: endless() })).stdout).toBe("12");
    await later();
    expect(events).toEqual(["taken", "taken", "ended"]);
  });

  test("streams are left to their next reader", async () => {
    const [node, web] = [new PassThrough(), new ReadableStream()];
    for (const stdin of [node, web]) await rejectionOf(start("cat", { stdin, timeoutSeconds: 0.05 }));
    node.end("next");
    expect([text(node.read()), web.locked]).toEqual(["next", false]);
  });

  test("that fails ends the run with its error", async () => {
    const error = new Error("broken");
    const stdin = new Readable({ read: () => stdin.destroy(error) });
    expect(await rejectionOf(start("cat", { stdin }))).toBe(error);
    expect((await rejectionOf(start("cat", { stdin: Readable.from([1]) }))).code).toBe("USAGE");
  });
});

describeWith(["riscv64-gcc"], "output", () => {
  const sinks = [
    ["a function", (write) => write],
    ["Node's stream", (write) => new Writable({ write: (bytes, _, done) => write(bytes).then(done, done) })],
    ["the web's stream", (write) => new WritableStream({ write })],
  ];

  test.each(sinks)("goes to %s, for which the guest waits", async (_, make) => {
    const events = [];
    const sink = make(async (bytes) => {
      events.push(text(bytes));
      await later();
      events.push("done");
    });
    const result = await start("warn a cat warn c", { stdin: "b", stdout: sink, stderr: sink });
    expect(events).toEqual(["a", "done", "b", "done", "c", "done"]);
    expect(result).toMatchObject({ stdout: "", stderr: "" });
  });

  test.each(sinks)("to %s that fails ends the run with its error", async (_, make) => {
    const error = new Error("full");
    expect(await rejectionOf(start("flood", { stdout: make(() => Promise.reject(error)) }))).toBe(error);
  });

  test("to a function that throws ends a component too", async () => {
    const error = new Error("full");
    const stdout = () => {
      throw error;
    };
    expect(await rejectionOf(start("flood", { stdout }))).toBe(error);
    expect(await rejectionOf(run(projectPath("roms/riscv64/demo"), { stdout }))).toBe(error);
  });
});
