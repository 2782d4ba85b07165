// With Node's types, with or without the DOM's, their streams and signals fit.
import { run } from "elfhost";

const signal = AbortSignal.timeout(1);
await run("./hello", { stdin: process.stdin, stdout: process.stdout, signal });
await run("./hello", { stdin: new ReadableStream<Uint8Array>(), stderr: new WritableStream<Uint8Array>() });
