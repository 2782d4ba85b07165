import { DF, DF_1, DT, type DynamicTag, PT } from "./constants.js";
import type { ElfFile } from "./file.js";
import { GnuHashTable, type HashTable, noHashTable, SysvHashTable } from "./hash-tables.js";
import { Reader } from "./layout.js";
import {
  LARGEST_TABLE,
  LONGEST_PATH,
  LONGEST_PATH_LIST,
  MOST_DYNAMIC_ENTRIES,
  MOST_OBJECTS,
} from "./limits.js";
import { PackedRelocations, recordBytes, type RelocationFormat, RelocationList } from "./relocations.js";
import { StringTable } from "./strings.js";
import { SymbolTable } from "./symbols.js";
import { Versions } from "./versions.js";

/** The tags that point at the linker's tables. None of these overlap, so each bounds the one before it. */
const tableTags = [
  "HASH",
  "GNU_HASH",
  "SYMTAB",
  "STRTAB",
  "VERSYM",
  "VERDEF",
  "VERNEED",
  "REL",
  "RELA",
  "RELR",
  "JMPREL",
] as const;

/** The tags that name another library. Each may come many times. */
const libraryTags = ["NEEDED", "FILTER", "AUXILIARY"] as const;
type LibraryTag = (typeof libraryTags)[number];

/** Relocations that are read at a time. */
const BATCH = 4096;

const formats: readonly RelocationFormat[] = ["REL", "RELA"];

/** Where a table of relocations lies in the file. */
interface RelocationRange {
  readonly offset: number;
  readonly size: number;
  readonly format: RelocationFormat;
}

const NOTHING: RelocationRange = { offset: 0, size: 0, format: "RELA" };

/** `PT_DYNAMIC` and the tables that it points at, each read when it is first needed. Empty if there is none. */
export class DynamicSection {
  private readonly values = new Map<number, number>();
  private readonly libraries: { tag: LibraryTag; offset: number }[] = [];
  // Every field is there from the start, so that all objects' caches have one shape for the look-up loop.
  private readonly cache = {
    strings: undefined as StringTable | undefined,
    symbols: undefined as SymbolTable | undefined,
    hashTable: undefined as HashTable | undefined,
    versions: undefined as Versions | undefined,
    pltRelocations: undefined as RelocationList | undefined,
  };

  constructor(private readonly file: ElfFile) {
    const segment = file.segment(PT.DYNAMIC);
    if (segment === undefined || (segment.fileSize === 0 && file.isDebugFile)) return;
    const table = file.readAt(segment.address, segment.fileSize, "PT_DYNAMIC");
    const { wordBytes } = table;
    for (let at = 0; ; at += 2 * wordBytes) {
      if (at + 2 * wordBytes > segment.fileSize)
        throw file.damaged("PT_DYNAMIC", "does not end with DT_NULL");
      if (at === MOST_DYNAMIC_ENTRIES * 2 * wordBytes)
        throw file.excessive("PT_DYNAMIC", `has more than ${MOST_DYNAMIC_ENTRIES} entries`);
      const tag = table.word(at);
      if (tag === DT.NULL) break;
      const libraryTag = libraryTags.find((name) => DT[name] === tag);
      if (libraryTag) this.libraries.push({ tag: libraryTag, offset: table.word(at + wordBytes) });
      else this.values.set(tag, table.word(at + wordBytes));
    }
    if (this.libraries.length > MOST_OBJECTS)
      throw file.excessive("DT_NEEDED", `names more than ${MOST_OBJECTS} libraries`);
  }

  has(tag: DynamicTag): boolean {
    return this.values.has(DT[tag]);
  }

  get(tag: DynamicTag): number | undefined {
    return this.values.get(DT[tag]);
  }

  require(tag: DynamicTag): number {
    const value = this.get(tag);
    if (value === undefined) throw this.file.damaged(`DT_${tag}`, "is missing");
    return value;
  }

  /** Each of these can be said with a tag of its own or with a bit in `DT_FLAGS`. */
  hasFlag(flag: keyof typeof DF): boolean {
    return this.has(flag) || ((this.get("FLAGS") ?? 0) & DF[flag]) !== 0;
  }

  hasFlag1(flag: keyof typeof DF_1): boolean {
    return ((this.get("FLAGS_1") ?? 0) & DF_1[flag]) !== 0;
  }

  get needed(): string[] {
    return this.dependencies.filter(({ tag }) => tag === "NEEDED").map(({ name }) => name);
  }

  /** The libraries that it needs or is a filter for, in the order of their entries. */
  get dependencies(): { tag: LibraryTag; name: string }[] {
    return this.libraries.map(({ tag, offset }) => ({
      tag,
      name: this.strings.at(offset, `DT_${tag}`, LONGEST_PATH),
    }));
  }

  get soname(): string | undefined {
    return this.text("SONAME");
  }

  text(tag: "SONAME" | "RPATH" | "RUNPATH"): string | undefined {
    const longest = tag === "SONAME" ? LONGEST_PATH : LONGEST_PATH_LIST;
    return this.has(tag) ? this.strings.at(this.require(tag), `DT_${tag}`, longest) : undefined;
  }

  get strings(): StringTable {
    return (this.cache.strings ??= new StringTable(
      this.file,
      this.sized("STRTAB", "STRSZ").bytes,
      "DT_STRTAB",
    ));
  }

  get symbols(): SymbolTable {
    return (this.cache.symbols ??= this.readSymbols());
  }

  get hashTable(): HashTable {
    return (this.cache.hashTable ??= this.readHashTable());
  }

  get versions(): Versions {
    return (this.cache.versions ??= this.readVersions());
  }

  /** Those of `DT_RELR`. */
  readPackedRelocations(): PackedRelocations {
    const { file } = this;
    const { wordBytes } = file.layout;
    if (!this.has("RELR") || this.require("RELRSZ") === 0) {
      return new PackedRelocations(new Reader(new Uint8Array(), wordBytes));
    }
    file.checkEntrySize("DT_RELRENT", this.get("RELRENT") ?? wordBytes, wordBytes);
    if (this.require("RELRSZ") % wordBytes !== 0)
      throw file.damaged("DT_RELRSZ", `is no multiple of ${wordBytes}`);
    return new PackedRelocations(this.sized("RELR", "RELRSZ"));
  }

  /** Those of `DT_REL`, `DT_RELA` and `DT_JMPREL`, each table whole. */
  readRelocations(): RelocationList[] {
    return [...formats.map((format) => this.relocationList(this.mainRange(format))), this.pltRelocations];
  }

  /**
   * Those of `DT_REL` and `DT_RELA`, a part at a time. Each is good until the next. libLLVM's table has 8 MiB, and to
   * allocate that much takes longer than to apply it.
   */
  *relocationBatches(): Iterable<RelocationList> {
    const { rom, layout } = this.file;
    for (const format of formats) {
      const { offset, size } = this.mainRange(format);
      if (size === 0) continue;
      const buffer = new Uint8Array(Math.min(size, BATCH * recordBytes(layout, format)));
      for (let done = 0; done < size; done += buffer.length) {
        const bytes = buffer.subarray(0, size - done);
        rom.read(offset + done, bytes);
        yield new RelocationList(this.file.readerOf(bytes), layout, format);
      }
    }
  }

  get pltRelocations(): RelocationList {
    return (this.cache.pltRelocations ??= this.relocationList(this.pltRange()));
  }

  /** The table of `DT_REL` or `DT_RELA`. */
  private mainRange(format: RelocationFormat): RelocationRange {
    if (!this.has(format)) return NOTHING;
    const address = this.require(format);
    let size = this.require(`${format}SZ`);
    // GNU ld for RISC-V counts the PLT's relocations into this size too.
    const pltSize = this.has("JMPREL") ? this.require("PLTRELSZ") : 0;
    if (pltSize <= size && this.get("JMPREL") === address + size - pltSize) size -= pltSize;
    return this.relocationRange(format, format, `${format}SZ`, size);
  }

  private pltRange(): RelocationRange {
    if (!this.has("JMPREL")) return NOTHING;
    const format = formats.find((tag) => DT[tag] === this.require("PLTREL"));
    if (format === undefined) throw this.file.damaged("DT_PLTREL", "is not DT_RELA or DT_REL");
    return this.relocationRange(format, "JMPREL", "PLTRELSZ", this.require("PLTRELSZ"));
  }

  private relocationRange(
    format: RelocationFormat,
    tag: DynamicTag,
    sizeTag: DynamicTag,
    size: number,
  ): RelocationRange {
    if (size === 0) return NOTHING;
    const { file } = this;
    const bytes = recordBytes(file.layout, format);
    file.checkEntrySize(`DT_${format}ENT`, this.get(`${format}ENT`) ?? bytes, bytes);
    if (size % bytes !== 0) throw file.damaged(`DT_${sizeTag}`, `is no multiple of ${bytes}`);
    const address = this.require(tag);
    const load = file.checkLoaded(address, size, `DT_${tag}/DT_${sizeTag}`);
    file.checkTableSize(size, `DT_${sizeTag}`);
    return { offset: load.offset + (address - load.address), size, format };
  }

  private relocationList({ offset, size, format }: RelocationRange): RelocationList {
    return new RelocationList(this.file.read(offset, size, "a relocation table"), this.file.layout, format);
  }

  private readSymbols(): SymbolTable {
    const { bytes } = this.file.layout.symbol;
    this.file.checkEntrySize("DT_SYMENT", this.get("SYMENT") ?? bytes, bytes);
    return new SymbolTable(this.file, this.unsized("SYMTAB"), this.strings);
  }

  private readHashTable(): HashTable {
    if (this.has("GNU_HASH")) return new GnuHashTable(this.file, this.unsized("GNU_HASH"), this.symbols);
    if (this.has("HASH")) return new SysvHashTable(this.file, this.unsized("HASH"), this.symbols);
    return noHashTable;
  }

  private readVersions(): Versions {
    const [numbers, definitions, needs] = (["VERSYM", "VERDEF", "VERNEED"] as const).map((tag) =>
      this.has(tag) ? this.unsized(tag) : undefined,
    );
    return new Versions(
      this.file,
      (definitions ?? needs) && { strings: this.strings, numbers, definitions, needs },
    );
  }

  private sized(tag: DynamicTag, sizeTag: DynamicTag): Reader {
    return this.file.readAt(this.require(tag), this.require(sizeTag), `DT_${tag}/DT_${sizeTag}`);
  }

  /** A table whose size no tag gives. It reaches at most to the next table, or to the end of its segment. */
  private unsized(tag: DynamicTag): Reader {
    const start = this.require(tag);
    const load = this.file.loadAt(start, 1);
    const later = tableTags.map((other) => this.get(other) ?? 0).filter((address) => address > start);
    const end = Math.min(
      load === undefined ? start : load.address + load.fileSize,
      start + LARGEST_TABLE,
      ...later,
    );
    return this.file.readAt(start, Math.max(end - start, 1), `DT_${tag}`);
  }
}
