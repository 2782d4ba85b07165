// `link --dump`: each object's memory as a file.
import fs from "node:fs";
import { join } from "node:path";
import type { AddressSpace } from "../../memory/address-space.js";
import type { LoadedObject } from "../linker/object.js";

const CHUNK = 2 ** 20;
/** In characters, which leaves room for a suffix within the 255 bytes that file systems allow. */
const LONGEST_NAME = 200;

/** Returns the name of each object's file. */
export function dumpObjects(
  folder: string,
  objects: readonly LoadedObject[],
  memory: AddressSpace,
): Map<LoadedObject, string> {
  fs.mkdirSync(folder, { recursive: true });
  const names = new Map<LoadedObject, string>();
  const taken = new Set<string>();
  for (const object of objects) {
    const stem = safeName(object.name);
    let name = `${stem}.img`;
    // Some file systems ignore case.
    for (let count = 2; taken.has(name.toLowerCase()); count++) name = `${stem}~${count}.img`;
    taken.add(name.toLowerCase());
    names.set(object, name);
    writeImage(join(folder, name), object, memory);
  }
  return names;
}

/** A name comes from a file and may be a path. Whatever could lead out of the folder is escaped as in a URL. */
function safeName(name: string): string {
  return name.replace(/[^ -~]|[%/\\:]/gu, encodeURIComponent).slice(-LONGEST_NAME);
}

function writeImage(path: string, object: LoadedObject, memory: AddressSpace): void {
  // A link that has this name is replaced, and not followed.
  fs.rmSync(path, { force: true });
  const descriptor = fs.openSync(path, "wx");
  try {
    const buffer = new Uint8Array(CHUNK);
    for (const { address, memorySize } of object.file.loads) {
      for (let done = 0; done < memorySize;) {
        const chunk = buffer.subarray(0, memorySize - done);
        memory.readInto(object.bias + address + done, chunk, { force: true });
        done += fs.writeSync(descriptor, chunk, 0, chunk.length, address - object.span.start + done);
      }
    }
  } finally {
    fs.closeSync(descriptor);
  }
}
