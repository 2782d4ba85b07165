// A strict user of the declarations. It is compiled, and not run.
import { createMachine, ElfhostError, hostFunction, type Machine, openLibrary, run } from "elfhost";
import { inspect, type Inspection, link, type LinkOptions, type LinkReport } from "elfhost";
import * as browser from "elfhost/browser";

const result = await run("./hello", { args: ["a"], files: { "/a": "b" }, stdout: (bytes) => bytes.length });
export const status: number = result.status;
export const file: Uint8Array = result.readFile("/a");
export const same: typeof run = browser.run;
// @ts-expect-error There is no such option.
await run("./hello", { arguments: [] });
// @ts-expect-error An object of any other kind is no signal.
await run("./hello", { signal: {} });

const wanted: LinkOptions = {
  why: ["puts"],
  onImage: (_, bytes) => bytes.length,
  onMissing: ({ code }) => code,
};
const report: LinkReport = await link("./hello", wanted);
export const base: string = report.objects[0].base;
export const inspection: Inspection = await inspect(file);
export const sameReports: [typeof link, typeof inspect] = [browser.link, browser.inspect];
// @ts-expect-error A link has no arguments.
await link("./hello", { args: [] });

const library = await openLibrary("libm.so.6", { architecture: "riscv64" });
const pow = library.function("f64 pow(f64, f64)");
export const power: number = pow(2, 10);
export const length: bigint = library.function("u64 strlen(str)")("text");
// @ts-expect-error An argument is missing.
pow(2);
// @ts-expect-error A string is no f64.
pow(2, "10");
// @ts-expect-error A u64 comes back as a bigint.
export const wrong: number = library.function("u64 strlen(str)")("text");

export const size: bigint = library.function("size_t strlen(const char *s);")("text");
// @ts-expect-error A string is no double.
library.function("double pow(double x, double y);")(2, "10");
hostFunction("int puts(const char *s);", (text) => text?.length ?? 0);

hostFunction("ptr malloc(u64)", (size, { original }) => original(size + 1n));
// @ts-expect-error A string is no i32.
hostFunction("i32 rand()", () => "four");

export const machine: Machine = await createMachine("x86-64");
// @ts-expect-error There is no such architecture.
await createMachine("arm");
machine.addDevice({ address: 0, size: 4, read: (offset, size) => offset + size, interrupt: "timer" }).raise();
// @ts-expect-error A device answers at once.
machine.addDevice({ address: 0, size: 4, read: async () => 0 });
export const output: string = (await createMachine("riscv32", { firmware: file })).stdout;
// @ts-expect-error Only firmware has a UART.
(await createMachine("riscv32", { privileged: true })).send("text");

// @ts-expect-error There is no such code.
export const isOdd = (error: unknown): boolean => error instanceof ElfhostError && error.code === "ODD";
