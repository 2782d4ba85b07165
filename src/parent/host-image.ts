// Host functions as a shared library. Being one, they are found, interposed and named in a backtrace like any others.
import { RomDataspace } from "../../memory/dataspace.js";
import { alignUp, PAGE_SIZE } from "../../memory/page.js";
import { DT, ET, PF, PT, STT } from "../elf/constants.js";
import { globalSymbol, oneBucketHash, packStrings, packWords, pair, WORD } from "../elf/encode.js";
import type { RomModule } from "../linker/rom.js";
import type { Architecture } from "./architecture.js";
import { STUB_SIZE, stubsFor } from "./host-stubs.js";

export interface HostExports {
  /** Each name's host function, by its number. */
  readonly functions: ReadonlyMap<string, number>;
  /** Each is one word, of zero at first. */
  readonly variables?: readonly string[];
}

const IDENT = [0x7f, 0x45, 0x4c, 0x46, /* 64 bits */ 2, /* little-endian */ 1, /* EV_CURRENT */ 1];
const [HEADER_SIZE, SEGMENT_SIZE, SYMBOL_SIZE] = [64, 56, 24];
const SEGMENT_COUNT = 4;

/** It has no version tables, so each of its symbols stands for every version of its name. */
export function hostImage(name: string, exports: HostExports, architecture: Architecture): RomModule {
  const { functions, variables = [] } = exports;
  const parts: [offset: number, bytes: Uint8Array][] = [];
  let size = HEADER_SIZE + SEGMENT_COUNT * SEGMENT_SIZE;
  const put = (bytes: Uint8Array, alignment = WORD): number => {
    const offset = alignUp(size, alignment);
    parts.push([offset, bytes]);
    size = offset + bytes.length;
    return offset;
  };

  const names = packStrings("", ...functions.keys(), ...variables);
  const count = names.offsets.length;
  const strings = put(names.bytes);
  const hash = put(oneBucketHash(count));
  const symbolBytes = new Uint8Array(count * SYMBOL_SIZE);
  const symbols = put(symbolBytes);
  const code = put(stubsFor(architecture.hostStub, [...functions.values()]), STUB_SIZE);
  const textSize = size;

  const tags = packWords(
    [
      [DT.STRTAB, strings, DT.STRSZ, names.bytes.length],
      [DT.HASH, hash],
      [DT.SYMTAB, symbols, DT.SYMENT, SYMBOL_SIZE],
      [DT.NULL, 0],
    ].flat(),
  );
  const dynamic = put(tags, PAGE_SIZE);
  const data = put(new Uint8Array(variables.length * WORD));

  const definitions = [
    ...Array.from(functions, (_, index) => [STT.FUNC, code + index * STUB_SIZE, STUB_SIZE]),
    ...variables.map((_, index) => [STT.OBJECT, data + index * WORD, WORD]),
  ].flatMap(([type, value, length], index) => globalSymbol(names.offsets[index + 1], type, value, length));
  symbolBytes.set(packWords(definitions), SYMBOL_SIZE);

  const segment = (
    type: number,
    flags: number,
    start: number,
    length: number,
    alignment = PAGE_SIZE,
  ): Uint8Array => packWords([pair(type, flags), start, start, start, length, length, alignment]);
  const segments = [
    segment(PT.LOAD, PF.R | PF.X, 0, textSize),
    segment(PT.LOAD, PF.R | PF.W, dynamic, size - dynamic),
    segment(PT.DYNAMIC, PF.R | PF.W, dynamic, tags.length, WORD),
    segment(PT.GNU_STACK, PF.R | PF.W, 0, 0, WORD),
  ];

  const image = new Uint8Array(size);
  image.set(IDENT);
  // From `e_type` to `e_phnum`.
  const header = [
    pair(ET.DYN | (architecture.machine.elfMachine << 16), 1),
    ...[0, HEADER_SIZE, 0],
    pair(0, HEADER_SIZE | (SEGMENT_SIZE << 16)),
    SEGMENT_COUNT,
  ];
  image.set(packWords(header), 2 * WORD);
  segments.forEach((bytes, index) => image.set(bytes, HEADER_SIZE + index * SEGMENT_SIZE));
  for (const [offset, bytes] of parts) image.set(bytes, offset);
  return { path: name, dataspace: new RomDataspace(image), isMadeByHost: true };
}
