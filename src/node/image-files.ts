// Writes the memory images of a link as files.
import fs from "node:fs";
import { posix } from "node:path";
import type { MemoryImage } from "../api/link/images.js";
import { onHost, typedPath } from "./paths.js";

/** Makes the folder if need be. What no piece covers stays a hole. */
export function writeImage(folder: string, image: MemoryImage): void {
  fs.mkdirSync(onHost(typedPath(folder)), { recursive: true });
  const path = posix.join(typedPath(folder), image.fileName);
  // A link that has this name is replaced, and not followed.
  fs.rmSync(onHost(path), { force: true });
  const descriptor = fs.openSync(onHost(path), "wx");
  try {
    for (const { offset, bytes } of image.pieces())
      for (let done = 0; done < bytes.length;)
        done += fs.writeSync(descriptor, bytes, done, bytes.length - done, offset + done);
    fs.ftruncateSync(descriptor, image.size);
  } finally {
    fs.closeSync(descriptor);
  }
}
