// With Node's types, with or without the DOM's, their streams, signals and symbols fit.
import { createMachine, run } from "elfhost";

(await createMachine("riscv64"))[Symbol.dispose]();

const signal = AbortSignal.timeout(1);
await run("./hello", { stdin: process.stdin, stdout: process.stdout, signal });
await run("./hello", { stdin: new ReadableStream<Uint8Array>(), stderr: new WritableStream<Uint8Array>() });
