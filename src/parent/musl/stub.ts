// musl keeps its loader's state to itself, so that loader has to run. It is given a program made of nothing but
// headers, which needs only libc, and whose one TLS segment, constructor and destructor stand for everyone's.

import { DT, PF, PT, STT } from "../../elf/constants.js";
import { PAGE_SIZE } from "../../../memory/page.js";
import {
  oneBucketHash,
  packSegments,
  packStrings,
  packSymbols,
  packWords,
  segmentAt,
  type SegmentFields,
} from "../../elf/encode.js";
import type { ElfFile } from "../../elf/file.js";
import type { LoaderMemory } from "../shim/loader-memory.js";

export interface StubFacts {
  readonly program: ElfFile;
  readonly tls: { readonly image: number; readonly size: number; readonly alignment: number };
  readonly construct: number;
  readonly destruct: number;
  /** Functions of libc's that another object replaces. musl has to know if its allocator is among them. */
  readonly replaced: ReadonlyMap<string, number>;
}

/** Writes the stub, with a load bias of zero. Returns where its program headers are. */
export function writeStub(memory: LoaderMemory, facts: StubFacts): { address: number; count: number } {
  const { program, tls, replaced } = facts;
  const { layout } = program;
  const { wordBytes } = layout;
  const put = (bytes: Uint8Array): number => {
    const address = memory.allocate(bytes.length);
    memory.space.write(address, bytes);
    return address;
  };
  const putWords = (words: readonly number[]): number => put(packWords(words, wordBytes));

  const names = packStrings("", "libc.so", program.interpreter ?? "", ...replaced.keys());
  const [, libc, interpreter, ...symbolNames] = names.offsets;
  const strings = put(names.bytes);
  const symbols = [...replaced.values()].map((value, index) => ({
    name: symbolNames[index],
    type: STT.FUNC,
    value,
    size: 0,
  }));
  const dynamic = [
    [DT.NEEDED, libc],
    [DT.STRTAB, strings],
    [DT.SYMTAB, put(packSymbols(layout, symbols))],
    [DT.HASH, put(oneBucketHash(replaced.size + 1))],
    [DT.INIT_ARRAY, putWords([facts.construct]), DT.INIT_ARRAYSZ, wordBytes],
    [DT.FINI_ARRAY, putWords([facts.destruct]), DT.FINI_ARRAYSZ, wordBytes],
    [DT.NULL, 0],
  ].flat();

  const header = (
    type: number,
    address: number,
    size: number,
    alignment: number = wordBytes,
  ): SegmentFields => ({
    ...segmentAt(type, PF.R, address, size, alignment),
    offset: 0,
  });
  const others = [
    header(PT.INTERP, strings + interpreter, 0),
    header(PT.LOAD, strings, names.bytes.length, PAGE_SIZE),
    header(PT.DYNAMIC, putWords(dynamic), dynamic.length * wordBytes),
    header(PT.TLS, tls.image, tls.size, tls.alignment),
    // musl takes the size of a thread's stack from this.
    header(PT.GNU_STACK, 0, program.segment(PT.GNU_STACK)?.memorySize ?? 0),
  ];
  const count = others.length + 1;
  const size = count * layout.segment.bytes;
  const address = memory.allocate(size);
  memory.space.write(address, packSegments(layout, [header(PT.PHDR, address, size), ...others]));
  return { address, count };
}
