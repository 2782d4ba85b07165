// Node has no `lseek`, but its WASI has `fd_tell`.
import { createRequire } from "node:module";

/** Where a descriptor stands in a regular file. Undefined if this Node has no WASI, or may not use it. */
export function positionOf(descriptor: number): number | undefined {
  const { emitWarning } = process;
  // Node would print that WASI is experimental.
  process.emitWarning = (): void => undefined;
  try {
    const { WASI } = createRequire(process.execPath)("node:wasi") as typeof import("node:wasi");
    const wasi = new WASI({ version: "preview1", stdin: descriptor });
    const memory = new WebAssembly.Memory({ initial: 1 });
    wasi.initialize({ exports: { memory } });
    const errno: unknown = wasi.wasiImport.fd_tell(0, 0);
    return errno === 0 ? Number(new DataView(memory.buffer).getBigUint64(0, true)) : undefined;
  } catch {
    return undefined;
  } finally {
    process.emitWarning = emitWarning;
  }
}
