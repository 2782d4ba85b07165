// Each object's memory after a link, from its lowest page to the end of its last segment.
import { ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import { encodeText, hex } from "../../../base/text.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { DEFAULT_MAX_BYTES } from "../../../memory/budget.js";
import { RamDataspace } from "../../../memory/dataspace.js";
import { alignDown, alignUp, PAGE_SIZE } from "../../../memory/page.js";
import type { LoadedObject } from "../../linker/object.js";

const LARGEST_PIECE = 2 ** 20;
/** In characters, which leaves room for a suffix within the 255 bytes that file systems allow. */
const LONGEST_NAME = 200;

export interface MemoryImage {
  /** Safe to use in any folder, and like no other of the link's. */
  readonly fileName: string;
  readonly size: number;
  /** Everything outside them is zero. The bytes of each last until the next. */
  pieces(): Iterable<ImagePiece>;
}

interface ImagePiece {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

export function imagesOf(
  objects: readonly LoadedObject[],
  memory: AddressSpace,
): Map<LoadedObject, MemoryImage> {
  const images = new Map<LoadedObject, MemoryImage>();
  const taken = new Set<string>();
  for (const object of objects) {
    const stem = safeName(object.name);
    let fileName = `${stem}.img`;
    // Some file systems ignore case.
    for (let count = 2; taken.has(fileName.toLowerCase()); count++) fileName = `${stem}~${count}.img`;
    taken.add(fileName.toLowerCase());
    const size = segmentsOf(object).reduce((most, { end }) => Math.max(most, end - object.start), 0);
    images.set(object, { fileName, size, pieces: () => piecesOf(object, memory) });
  }
  return images;
}

/** A file can ask for terabytes of zero fill, so there is a limit. */
export function bytesOfImage(image: MemoryImage, maxMemory = DEFAULT_MAX_BYTES): Uint8Array {
  if (image.size > maxMemory) {
    const message = `${image.fileName} needs ${image.size} bytes, and may take ${maxMemory}`;
    throw new ElfhostError("LIMIT_REACHED", message, [["hint", phrase`raise ${term("maxMemory")}`]]);
  }
  let whole;
  try {
    whole = new Uint8Array(image.size);
  } catch {
    throw new ElfhostError(
      "LIMIT_REACHED",
      `the host has no room for the ${image.size} bytes of ${image.fileName}`,
    );
  }
  for (const { offset, bytes } of image.pieces()) whole.set(bytes, offset);
  return whole;
}

/** A name comes from a file and may be a path. Whatever could lead out of the folder is escaped as in a URL. */
function safeName(name: string): string {
  const escape = (character: string): string =>
    Array.from(encodeText(character), (byte) => `%${hex(byte, 2).slice("0x".length).toUpperCase()}`).join("");
  return name.replace(/[^ -~]|[%/\\:]/gu, escape).slice(-LONGEST_NAME);
}

function segmentsOf({ file, bias }: LoadedObject): { start: number; fileEnd: number; end: number }[] {
  return file.loads
    .filter(({ memorySize }) => memorySize > 0)
    .map(({ address, fileSize, memorySize }) => {
      const start = bias + address;
      return { start, fileEnd: start + fileSize, end: start + memorySize };
    });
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

function* piecesOf(object: LoadedObject, memory: AddressSpace): Generator<ImagePiece> {
  const buffer = new Uint8Array(LARGEST_PIECE);
  for (const { start, fileEnd, end } of segmentsOf(object)) {
    // Zero fill may take gigabytes. What nobody has touched of it is left out, up to the page that others may share.
    const pages = [...touchedPages(memory, alignUp(fileEnd), alignUp(end)), alignDown(end)];
    for (const [from, to] of [...pages.map((page) => [page, page + PAGE_SIZE]), [start, alignUp(fileEnd)]]) {
      for (let at = Math.max(from, start); at < Math.min(to, end); at += buffer.length) {
        const bytes = buffer.subarray(0, Math.min(to, end) - at);
        memory.readInto(at, bytes, { force: true });
        yield { offset: at - object.start, bytes };
      }
    }
  }
}
