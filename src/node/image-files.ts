// `link --dump`: each object's memory as a file.
import fs from "node:fs";
import { posix } from "node:path";
import { encodeText } from "../../base/text.js";
import type { AddressSpace } from "../../memory/address-space.js";
import { RamDataspace } from "../../memory/dataspace.js";
import { alignDown, alignUp, PAGE_SIZE } from "../../memory/page.js";
import type { LoadedObject } from "../linker/object.js";
import { onHost, typedPath } from "./paths.js";

const CHUNK = 2 ** 20;
/** In characters, which leaves room for a suffix within the 255 bytes that file systems allow. */
const LONGEST_NAME = 200;

/** Returns the name of each object's file. */
export function dumpObjects(
  folder: string,
  objects: readonly LoadedObject[],
  memory: AddressSpace,
): Map<LoadedObject, string> {
  fs.mkdirSync(onHost(typedPath(folder)), { recursive: true });
  const names = new Map<LoadedObject, string>();
  const taken = new Set<string>();
  for (const object of objects) {
    const stem = safeName(object.name);
    let name = `${stem}.img`;
    // Some file systems ignore case.
    for (let count = 2; taken.has(name.toLowerCase()); count++) name = `${stem}~${count}.img`;
    taken.add(name.toLowerCase());
    names.set(object, name);
    writeImage(posix.join(typedPath(folder), name), object, memory);
  }
  return names;
}

/** A name comes from a file and may be a path. Whatever could lead out of the folder is escaped as in a URL. */
function safeName(name: string): string {
  const escape = (character: string): string =>
    Buffer.from(encodeText(character)).toString("hex").toUpperCase().replace(/../g, "%$&");
  return name.replace(/[^ -~]|[%/\\:]/gu, escape).slice(-LONGEST_NAME);
}

/** The addresses of the pages of RAM in a range that have been touched. */
function touchedPages(memory: AddressSpace, from: number, to: number): number[] {
  return memory.regions.mappings(from, to - from).flatMap(({ dataspace, start, size, offset }) => {
    const indices = dataspace instanceof RamDataspace ? [...dataspace.frames.keys()] : [];
    return indices
      .map((index) => start - offset + index * PAGE_SIZE)
      .filter((at) => start <= at && at < start + size);
  });
}

function writeImage(path: string, object: LoadedObject, memory: AddressSpace): void {
  // A link that has this name is replaced, and not followed.
  fs.rmSync(onHost(path), { force: true });
  const descriptor = fs.openSync(onHost(path), "wx");
  try {
    const buffer = new Uint8Array(CHUNK);
    let size = 0;
    for (const { address, fileSize, memorySize } of object.file.loads) {
      if (memorySize === 0) continue;
      const [start, end] = [object.bias + address, object.bias + address + memorySize];
      const write = (from: number, to: number): void => {
        for (let at = Math.max(from, start); at < Math.min(to, end);) {
          const chunk = buffer.subarray(0, Math.min(to, end) - at);
          memory.readInto(at, chunk, { force: true });
          at += fs.writeSync(descriptor, chunk, 0, chunk.length, at - object.start);
        }
      };
      // Zero fill may take gigabytes. What nobody has touched of it stays a hole, up to the page that others may share.
      for (const page of [...touchedPages(memory, alignUp(start + fileSize), alignUp(end)), alignDown(end)])
        write(page, page + PAGE_SIZE);
      write(start, alignUp(start + fileSize));
      size = Math.max(size, end - object.start);
    }
    fs.ftruncateSync(descriptor, size);
  } finally {
    fs.closeSync(descriptor);
  }
}
