// What the declarations add for a consumer that has the DOM's types and `using`. It is compiled, and never run.
import { createMachine, openLibrary, run } from "elfhost";

declare const signal: AbortSignal;
declare const stdin: ReadableStream<Uint8Array>;
declare const stdout: WritableStream<Uint8Array>;

await run("app", { signal, stdin, stdout, stderr: stdout });
using library = await openLibrary("libc.so.6", { signal });
using machine = await createMachine(library.architecture);
await machine.runAsync({ signal, start: 0, until: 4, timeoutSeconds: 1, maxInstructions: 1 });
