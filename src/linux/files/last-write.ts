import { orNothing } from "../basics/errno.js";
import { O_APPEND } from "./file-system.js";
import type { OpenFile } from "./open-file.js";

/** Writes for a process that cannot wait any more. What the file does not take at once is lost. */
export function lastWrite(file: OpenFile, bytes: Uint8Array): void {
  const { handle } = file;
  const position = handle.seekable && file.flags & O_APPEND ? handle.status().size : file.position;
  const written = orNothing(() => handle.write?.(bytes, position));
  if (typeof written === "object") written.catch(() => {});
  else if (handle.seekable) file.position = position + (written ?? 0);
}
