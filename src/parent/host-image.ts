// Host functions as a shared library. Being one, they are found, interposed and named in a backtrace like any others.
import { RomDataspace } from "../../memory/dataspace.js";
import { alignUp, PAGE_SIZE } from "../../memory/page.js";
import { DT, ET, PF, PT, STT } from "../elf/constants.js";
import { oneBucketHash, packHeaders, packStrings, packSymbols, packWords, segmentAt } from "../elf/encode.js";
import { layoutFor } from "../elf/layout.js";
import type { RomModule } from "../linker/rom.js";
import type { Architecture } from "./architecture.js";
import { STUB_SIZE, stubsFor } from "./host-stubs.js";

export interface HostExports {
  /** Each name's host function, by its number. */
  readonly functions: ReadonlyMap<string, number>;
  /** Each is one word, of zero at first. */
  readonly variables?: readonly string[];
}

const SEGMENT_COUNT = 4;

/** It has no version tables, so each of its symbols stands for every version of its name. */
export function hostImage(name: string, exports: HostExports, architecture: Architecture): RomModule {
  const { functions, variables = [] } = exports;
  const { elfMachine, wordBytes } = architecture.machine;
  const layout = layoutFor(wordBytes);
  const parts: [offset: number, bytes: Uint8Array][] = [];
  let size = layout.header.bytes + SEGMENT_COUNT * layout.segment.bytes;
  const put = (bytes: Uint8Array, alignment: number = wordBytes): number => {
    const offset = alignUp(size, alignment);
    parts.push([offset, bytes]);
    size = offset + bytes.length;
    return offset;
  };

  const names = packStrings("", ...functions.keys(), ...variables);
  const count = names.offsets.length;
  const strings = put(names.bytes);
  const hash = put(oneBucketHash(count));
  const symbolBytes = new Uint8Array(count * layout.symbol.bytes);
  const symbols = put(symbolBytes);
  const code = put(stubsFor(architecture.hostStub, [...functions.values()]), STUB_SIZE);
  const textSize = size;

  const tags = packWords(
    [
      [DT.STRTAB, strings, DT.STRSZ, names.bytes.length],
      [DT.HASH, hash],
      [DT.SYMTAB, symbols, DT.SYMENT, layout.symbol.bytes],
      [DT.NULL, 0],
    ].flat(),
    wordBytes,
  );
  const dynamic = put(tags, PAGE_SIZE);
  const data = put(new Uint8Array(variables.length * wordBytes));

  const definitions = [
    ...Array.from(functions, (_, index) => ({
      type: STT.FUNC,
      value: code + index * STUB_SIZE,
      size: STUB_SIZE,
    })),
    ...variables.map((_, index) => ({ type: STT.OBJECT, value: data + index * wordBytes, size: wordBytes })),
  ].map((symbol, index) => ({ ...symbol, name: names.offsets[index + 1] }));
  symbolBytes.set(packSymbols(layout, definitions));

  const image = new Uint8Array(size);
  image.set(
    packHeaders(layout, { type: ET.DYN, machine: elfMachine }, [
      segmentAt(PT.LOAD, PF.R | PF.X, 0, textSize, PAGE_SIZE),
      segmentAt(PT.LOAD, PF.R | PF.W, dynamic, size - dynamic, PAGE_SIZE),
      segmentAt(PT.DYNAMIC, PF.R | PF.W, dynamic, tags.length, wordBytes),
      segmentAt(PT.GNU_STACK, PF.R | PF.W, 0, 0, wordBytes),
    ]),
  );
  for (const [offset, bytes] of parts) image.set(bytes, offset);
  return { path: name, dataspace: new RomDataspace(image), isMadeByHost: true };
}
