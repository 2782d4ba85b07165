// A user of `run`, `openLibrary` and `hostFunction`, with every option.
import assert from "node:assert/strict";
import fs from "node:fs";
import { Readable, Writable } from "node:stream";
import { test } from "node:test";
import { hostFunction, openLibrary, run } from "elfhost";
import * as browser from "elfhost/browser";
import { failure, has, text } from "./kit.js";

/** Each has libprobe.so act on a line of words, and gives the output. */
const roads = {
  run: async (line, options) => (await run("./app", { args: [line], ...options })).stdout,
  async openLibrary(line, options) {
    let output = "";
    const library = await openLibrary("./libprobe.so", {
      stdout: (bytes) => (output += text(bytes)),
      ...options,
    });
    try {
      await library.function("i32 probe(str)").async(line);
    } finally {
      library.dispose();
    }
    return output;
  },
};

for (const [road, probe] of Object.entries(roads)) {
  test(`${road} hands the guest its files, variables and libraries`, async () => {
    const line =
      "greet env A env PATH cwd cat note cat /bytes cat /marker cat /ro/note write /ro/new write /rw/" + road;
    const output = await probe(`${line} stdin where`, {
      sysroot: "root",
      roms: ["rom", (name) => (name === "libprovided.so" ? fs.readFileSync("librpath.so") : undefined)],
      libraries: { "libgiven.so": fs.readFileSync("librunpath.so") },
      preload: ["libloud.so", "libprovided.so", "libgiven.so"],
      bases: { "libprobe.so": 0x5000_0000n },
      env: { A: "b" },
      cwd: "/work",
      files: { note: "in memory", "/bytes": Uint8Array.of(65) },
      mounts: [
        { host: "shown", guest: "/ro" },
        { host: "writable", guest: "/rw", writable: true },
      ],
      stdin: "typed",
      engine: "interpreter",
    });
    assert.match(
      output,
      /^HELLO\nb\nunset\n\/work\nin memory\nA\nin the root\nmounted\nrefused\nwritten\ntyped\n0x5000....\n$/,
    );
    assert.equal(fs.readFileSync(`writable/${road}`, "utf8"), "data");
  });

  test(`${road} takes bindNow, deterministic, functions and signal`, async () => {
    has(await failure(() => probe("", { preload: ["libneedy.so"], bindNow: true })), {
      code: "SYMBOL_NOT_FOUND",
    });
    const functions = [hostFunction("i32 twice(i32)", (value, { original }) => original(value) + 100)];
    const options = { preload: ["libneedy.so"], deterministic: true, functions };
    const output = await probe("bump chance", options);
    assert.match(output, /^118\n/);
    assert.equal(await probe("bump chance", options), output);

    const controller = new AbortController();
    const stdout = () => controller.abort("reason");
    has(await failure(() => probe("greet spin", { signal: controller.signal, stdout })), {
      code: "ABORTED",
      cause: "reason",
    });
  });
}

test("each kind of stream is taken", async () => {
  async function* pieces() {
    yield "typed";
  }
  const bytes = new TextEncoder().encode("typed");
  for (const stdin of [bytes, pieces(), Readable.from([bytes]), new Blob([bytes]).stream()]) {
    const seen = { stdout: "", stderr: "" };
    const stdout = new Writable({ write: (chunk, _, done) => done(void (seen.stdout += chunk)) });
    const stderr = new WritableStream({ write: (chunk) => void (seen.stderr += text(chunk)) });
    has(await run("./app", { args: ["stdin warn"], stdin, stdout, stderr }), { stdout: "", stderr: "" });
    assert.deepEqual(seen, { stdout: "typed\n", stderr: "warned\n" });
  }
});

test("linker chooses who links", async () => {
  for (const [linker, shown] of Object.entries({ host: "unset\n", guest: "1\n" }))
    assert.equal(await roads.run("env LD_BIND_NOW", { linker, bindNow: true }), shown);
});

test("a list of host functions stands for a library", async () => {
  const probe = hostFunction("i32 probe(str)", async (line) => line.length);
  assert.equal(probe.signature, "i32 probe(str)");
  has(await run("lonely/app", { args: ["four"], libraries: { "libprobe.so": [probe] } }), { status: 4 });
});

test("the browser entry runs and opens bytes", async () => {
  const files = {};
  for (const path of ["/lib/libc.so.6", "/lib/ld-linux-riscv64-lp64d.so.1"])
    files[path] = fs.readFileSync(`root${path}`);
  const bytes = fs.readFileSync("libprobe.so");
  const options = { files, libraries: { "libprobe.so": bytes }, args: ["greet"] };
  has(await browser.run(fs.readFileSync("app"), options), { status: 0, stdout: "hello\n" });
  const library = await browser.openLibrary(bytes, { files });
  assert.equal(
    library.function("i32 apply(ptr, i32)")(
      browser.hostFunction("i32 (i32)", (n) => -n),
      5,
    ),
    -4,
  );
  library.dispose();
});

for (const [architecture, folder] of Object.entries({ riscv64: ".", "x86-64": "x86-64" })) {
  test(`a run on ${architecture} has its result, and its guest at the start`, async () => {
    let calls = 0;
    let seen;
    const result = await run(`${folder}/app`, {
      args: ["bump warn", "write /tmp/left return 3"],
      onStart(guest) {
        seen = guest;
        has(guest, { architecture });
        assert.equal(typeof guest.instructions, "number");
        assert.equal(typeof guest.registers.get("pc"), "bigint");
        for (const name of ["function", "allocate", "free"]) assert.equal(typeof guest[name], "function");
        guest.memory.set(guest.symbol("counter"), "i32", 16);
        const start = guest.symbol("probe");
        guest.hook("code", () => void calls++, { start, end: start + 1n });
      },
    });
    has(result, {
      status: 3,
      stdout: "40\nwritten\n",
      stderr: "warned\n",
      signal: undefined,
      report: undefined,
    });
    assert.ok(result.instructions > 1000);
    assert.deepEqual(result.readFile("/tmp/left"), new TextEncoder().encode("data"));
    assert.equal(calls, 2);
    has(await failure(() => seen.symbol("probe")), { code: "DISPOSED" });

    const crashed = await run(`${folder}/app`, { args: ["crash"] });
    has(crashed, { status: 139, signal: "SIGSEGV" });
    assert.match(crashed.report, /libprobe\.so!probe/);
  });

  test(`a library of ${architecture} is called, calls back, fails and is restored`, async () => {
    const library = await openLibrary(`${folder}/libprobe.so`);
    has(library, { architecture });
    const twice = library.function("i32 twice@PROBE_1(i32 value)");
    assert.deepEqual([twice(21), await twice.async(-4n), twice.address], [42, -8, library.symbol("twice")]);
    assert.equal(library.function("u8 (u8)", twice.address)(200), 144);
    assert.equal(library.function("str greeting()")(), "hello");
    assert.equal(library.function("u64 strlen(str)")("ü"), 2n);
    assert.equal(library.function("f32 strtof(str, ptr)")("1.5", null), 1.5);
    const buffer = new Uint8Array(8);
    library.function("i32 snprintf(ptr, u64, str, ..., i64, f64)")(buffer, 8, "%ld %.1f", -7n, 2.5);
    assert.equal(text(buffer), "-7 2.5\0\0");

    for (const [content, expected] of [
      ["text", "text"],
      [Uint8Array.of(65, 0), "A"],
      [8, ""],
      [8n, ""],
    ]) {
      const block = library.allocate(content);
      assert.equal(typeof block, "bigint");
      assert.equal(library.memory.readString(block), expected);
      library.free(block);
    }

    const callback = hostFunction("i32 (i32)", (value, { guest }) => guest.function("i32 twice(i32)")(value));
    assert.equal(library.function("i32 apply(ptr, i32)")(callback, 5), 11);
    let stack;
    const remove = library.hook("code", () => void (stack = library.registers.get("sp")));
    const before = library.instructions;
    twice(1);
    remove();
    assert.ok(stack > 0n && library.instructions > before);

    const probe = library.function("i32 probe(str)");
    const clean = library.snapshot();
    const crash = await failure(() => probe("crash"));
    has(crash, { code: "GUEST_FAULT", status: 139, signal: "SIGSEGV" });
    has(crash.fault, { kind: "unmapped", address: 8n, access: "write" });
    has(await failure(() => probe("exit 4")), { code: "GUEST_EXITED", status: 4 });
    library.restore(clean);
    assert.equal(probe("return 6"), 6);
    library[Symbol.dispose]();
    has(await failure(() => twice(1)), { code: "DISPOSED" });
  });

  test(`architecture chooses the ${architecture} library of a bare name`, async () => {
    const libm = await openLibrary("libm.so.6", { architecture });
    assert.deepEqual([libm.architecture, libm.function("f64 pow(f64, f64)")(2, 10)], [architecture, 1024]);
    libm.dispose();
  });
}
