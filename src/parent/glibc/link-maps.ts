// The chain of `struct link_map` in guest memory. libc's dladdr, dlinfo and dl_iterate_phdr read it, and so does gdb.

import { DT, PF, PT } from "../../elf/constants.js";
import { packStrings } from "../../elf/encode.js";
import type { LoadedObject } from "../../linker/object.js";
import { imageOf } from "../program-image.js";
import type { LoaderMemory } from "../shim/loader-memory.js";
import type { GlibcLayout } from "./layouts.js";
import {
  FROM_ORIGIN,
  FROM_TLS_MODID,
  LINK_MAP,
  LINK_MAP_BITS,
  type Members,
  NAMESPACE,
  R_DEBUG,
} from "./members.js";

/** Tags below this index `l_info` directly. */
const DT_NUM = 38;
/** Those whose addresses the loader adds the load bias to, on some ports. */
// prettier-ignore
const RELOCATED_TAGS: readonly number[] = [
  DT.HASH, DT.GNU_HASH, DT.PLTGOT, DT.STRTAB, DT.SYMTAB, DT.REL, DT.RELA, DT.RELR, DT.JMPREL, DT.VERSYM,
];
/** `struct libname_list`: the name, the next one, and whether to leave it unfreed. */
const LIBNAME_WORDS = 3;
const GNU_HASH_HEADER_SIZE = 16;

export class LinkMaps {
  private readonly maps = new Map<LoadedObject, { address: number; size: number }>();
  /** In the chain's order. */
  private readonly objects = new Map<number, LoadedObject>();
  private additions = 0;

  /** `global` and `debug` are the addresses of `_rtld_global` and `_r_debug`. */
  constructor(
    private readonly memory: LoaderMemory,
    private readonly layout: GlibcLayout,
    private readonly global: number,
    private readonly debug: number,
    private readonly programName: string,
  ) {}

  /** What the guest's messages call an object. */
  nameOf(object: LoadedObject): string {
    return object.isProgram ? this.programName : object.file.path;
  }

  addressOf(object: LoadedObject): number {
    return this.maps.get(object)?.address ?? 0;
  }

  objectAt(address: number): LoadedObject | undefined {
    return this.objects.get(address);
  }

  add(object: LoadedObject, kind: "library" | "loaded"): void {
    const { memory } = this;
    const at = this.layout.linkMap;
    const { bytes, offsets } = packStrings(object.isProgram ? "" : object.file.path, object.origin);
    const size = at.size + this.words(LIBNAME_WORDS) + bytes.length;
    const address = memory.allocate(size);
    const libname = address + at.size;
    const [name, origin] = offsets.map((offset) => libname + this.words(LIBNAME_WORDS) + offset);
    memory.space.write(name, bytes);
    memory.store(libname, name);

    const { programHeaders, entry } = imageOf(object);
    memory.store(address + this.words(LINK_MAP.addr), object.bias);
    memory.store(address + this.words(LINK_MAP.name), name);
    memory.storeAll(address + this.words(LINK_MAP.real), [address, 0, libname]);
    memory.store(address + at.phdr, programHeaders.address || this.copyProgramHeaders(object));
    memory.store(address + at.phdr + this.fromPhdr.entry, entry);
    memory.store(address + at.phdr + this.fromPhdr.phnum, programHeaders.count, 2);
    memory.store(address + at.origin, origin);
    memory.store(address + at.origin + this.words(FROM_ORIGIN.map_start), object.start);
    memory.store(address + at.origin + this.words(FROM_ORIGIN.map_end), object.endOfSegments);

    const bits = LINK_MAP_BITS;
    const type = object.isProgram ? 0 : bits[kind];
    const readOnly = this.describeDynamic(object, address) ? 0 : bits.ld_readonly;
    memory.store(
      address + at.phdr + this.fromPhdr.bits,
      type | bits.relocated | bits.contiguous | readOnly,
      4,
    );
    this.describeHashTable(object, address);
    memory.store(address + at.tls_modid, object.tls?.id ?? 0);

    this.maps.set(object, { address, size });
    this.objects.set(address, object);
    this.additions++;
  }

  /** A map that has only the load bias, and is in no chain: the program need not know of the shim. */
  addUnlisted(object: LoadedObject): void {
    const { size } = this.layout.linkMap;
    const address = this.memory.allocate(size);
    const emptyName = address + this.words(LINK_MAP.ld);
    this.memory.storeAll(address + this.words(LINK_MAP.addr), [object.bias, emptyName]);
    this.maps.set(object, { address, size });
  }

  remove(object: LoadedObject): void {
    const map = this.maps.get(object);
    if (map === undefined) return;
    this.maps.delete(object);
    this.objects.delete(map.address);
    this.memory.free(map.address, map.size);
  }

  /** Shows the guest what has been added and removed. */
  publish(): void {
    const { memory, global } = this;
    const chain = [...this.objects.keys()];
    chain.forEach((address, index) =>
      memory.storeAll(address + this.words(LINK_MAP.next), [chain[index + 1] ?? 0, chain[index - 1] ?? 0]),
    );
    memory.store(global + this.words(NAMESPACE.loaded), chain[0]);
    memory.store(global + this.words(NAMESPACE.nloaded), chain.length, 4);
    memory.store(global + this.layout.port.members.global.load_adds, this.additions);
    memory.store(this.debug + this.words(R_DEBUG.map), chain[0]);
  }

  /** libc counts the `thread_local` objects whose destructors have yet to run. */
  hasPendingThreadDestructors(object: LoadedObject): boolean {
    const count = this.layout.linkMap.tls_modid + this.words(FROM_TLS_MODID.tls_dtor_count);
    return this.memory.load(this.addressOf(object) + count) !== 0;
  }

  private words(count: number): number {
    return count * this.memory.wordBytes;
  }

  private get fromPhdr(): Members["fromPhdr"] {
    return this.layout.port.members.fromPhdr;
  }

  /** Headers that no segment loads still have to be somewhere. */
  private copyProgramHeaders({ file }: LoadedObject): number {
    const size = file.segments.length * file.layout.segment.bytes;
    const copy = this.memory.allocate(size);
    this.memory.space.write(copy, file.read(file.programHeaderOffset, size, "e_phoff").bytes);
    return copy;
  }

  /** Indexes `PT_DYNAMIC` and changes it as glibc does. Returns whether it is writable. */
  private describeDynamic(object: LoadedObject, address: number): boolean {
    const { file, bias } = object;
    const { memory, layout } = this;
    const segment = file.segment(PT.DYNAMIC);
    if (segment === undefined) return false;
    const start = bias + segment.address;
    const writable = (segment.flags & PF.W) !== 0;
    const relocated = writable && layout.port.relocatesDynamic ? RELOCATED_TAGS : [];
    const table = file.readAt(segment.address, segment.fileSize, "PT_DYNAMIC");
    const info = new Array<number>(DT_NUM).fill(0);
    for (let at = 0; table.word(at) !== DT.NULL; at += this.words(2)) {
      const [tag, value] = [table.word(at), table.word(at + this.memory.wordBytes)];
      if (tag < DT_NUM) info[tag] = start + at;
      if (tag === DT.GNU_HASH)
        memory.store(address + layout.linkMap.phdr + this.fromPhdr.info_gnu_hash, start + at);
      if (value !== 0 && relocated.includes(tag)) memory.store(start + at + memory.wordBytes, bias + value);
      if (tag === DT.DEBUG && writable && object.isProgram)
        memory.store(start + at + memory.wordBytes, this.debug);
    }
    memory.storeAll(address + this.words(LINK_MAP.info), info);
    memory.store(address + this.words(LINK_MAP.ld), start);
    memory.store(
      address + layout.linkMap.phdr + this.fromPhdr.ldnum,
      Math.floor(segment.memorySize / this.words(2)),
      2,
    );
    return writable;
  }

  /** dladdr walks the GNU hash table to see every symbol. */
  private describeHashTable({ file, bias, dynamic }: LoadedObject, address: number): void {
    const table = dynamic.get("GNU_HASH");
    if (table === undefined) return;
    const header = file.readAt(table, GNU_HASH_HEADER_SIZE, "DT_GNU_HASH");
    const [bucketCount, firstSymbol, filterWords] = [0, 4, 8].map((offset) => header.u32(offset));
    const buckets = bias + table + GNU_HASH_HEADER_SIZE + this.words(filterWords);
    const from = address + this.layout.linkMap.phdr;
    this.memory.store(from + this.fromPhdr.nbuckets, bucketCount, 4);
    this.memory.store(from + this.fromPhdr.gnu_buckets, buckets);
    this.memory.store(from + this.fromPhdr.gnu_chain_zero, buckets + 4 * (bucketCount - firstSymbol));
  }
}
