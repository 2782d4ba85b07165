import { ElfhostError } from "../../base/errors.js";
import { hex, printable } from "../../base/text.js";
import type { RomDataspace } from "../../memory/dataspace.js";
import { EI, ELF_MAGIC, ELFDATA, EM, EV_CURRENT, machineNames, PF, PT } from "./constants.js";
import { BigEndianReader, ELF32, ELF64, type ElfLayout, Reader } from "./layout.js";
import { FileLimitError, LARGEST_FILE, LARGEST_TABLE, LONGEST_PATH } from "./limits.js";
import { copiedAsText, isDebugFile, notElf, onlyDebugData } from "./mistakes.js";
import { StringTable } from "./strings.js";

/** A program header. */
export interface Segment {
  readonly type: number;
  readonly flags: number;
  readonly offset: number;
  readonly address: number;
  /** Where firmware is loaded. */
  readonly physicalAddress: number;
  readonly fileSize: number;
  readonly memorySize: number;
  readonly alignment: number;
}

/** The headers of an ELF file of either class, and checked access to the rest, which is read on demand. */
export class ElfFile {
  readonly layout: ElfLayout;
  readonly isBigEndian: boolean;
  readonly type: number;
  readonly machine: number;
  readonly flags: number;
  readonly entry: number;
  readonly header: Reader;
  readonly segments: readonly Segment[];
  /** The `PT_LOAD` segments. */
  readonly loads: readonly Segment[];
  /** Where the section headers end, as a link editor's output does. Zero if there are none. */
  private readonly statedEnd: number = 0;

  /** `path` is what errors call the file. */
  constructor(
    readonly rom: RomDataspace,
    readonly path: string,
  ) {
    const ident = this.identify();
    this.isBigEndian = ident[EI.DATA] === ELFDATA.MSB;
    this.layout = this.layoutOfClass(ident[EI.CLASS]);
    this.header = this.read(0, this.layout.header.bytes, "the ELF header");
    if (this.isBigEndian && this.header.u32(this.layout.header.version) !== EV_CURRENT)
      throw new ElfhostError(
        "UNSUPPORTED_ELF",
        `${this.label} is big-endian (EI_DATA), which is not supported`,
      );
    const { shoff, shnum } = this.layout.header;
    const sectionBytes = this.header.u16(shnum) * this.layout.section.bytes;
    if (sectionBytes > 0) this.statedEnd = this.header.word(shoff) + sectionBytes;
    this.type = this.header.u16(this.layout.header.type);
    this.machine = this.header.u16(this.layout.header.machine);
    this.flags = this.header.u32(this.layout.header.flags);
    this.entry = this.header.word(this.layout.header.entry);
    this.segments = this.readSegments();
    this.loads = this.segments.filter(({ type }) => type === PT.LOAD);
    if (sectionBytes > 0 && this.statedEnd < rom.length) this.checkIsUnshifted(this.header.word(shoff));
  }

  /** The path, safe to print. */
  get label(): string {
    return printable(this.path);
  }

  /** Such as `riscv64` or `x86-64`. */
  get machineName(): string {
    const bits = 8 * this.layout.wordBytes;
    const name = machineNames[this.machine] ?? `machine ${this.machine}`;
    const usualBits = this.machine === EM.I386 ? 32 : 64;
    const sized =
      this.machine === EM.RISCV ? `${name}${bits}` : bits === usualBits ? name : `${bits}-bit ${name}`;
    return this.isBigEndian ? `big-endian ${sized}` : sized;
  }

  /** The sections are asked only if some code is missing from the file, as in no program. */
  get isDebugFile(): boolean {
    const lacksCode = ({ flags, fileSize, memorySize }: Segment): boolean =>
      (flags & PF.X) !== 0 && fileSize < memorySize;
    return this.loads.some(lacksCode) && isDebugFile(this);
  }

  get ident(): Uint8Array {
    return this.header.bytes.subarray(0, EI.NIDENT);
  }

  get programHeaderOffset(): number {
    return this.header.word(this.layout.header.phoff);
  }

  get interpreter(): string | undefined {
    const segment = this.segment(PT.INTERP);
    if (segment === undefined || (segment.fileSize === 0 && this.isDebugFile)) return undefined;
    if (segment.fileSize > LONGEST_PATH)
      throw this.damaged("p_filesz of PT_INTERP", "is too large for a path");
    const { bytes } = this.read(segment.offset, segment.fileSize, "PT_INTERP");
    return new StringTable(this, bytes, "PT_INTERP").at(0, "PT_INTERP");
  }

  segment(type: number): Segment | undefined {
    return this.segments.find((segment) => segment.type === type);
  }

  /** The loadable segment that holds `[address, address + length)` once it is in memory. */
  loadAt(address: number, length: number): Segment | undefined {
    for (const load of this.loads) {
      if (address >= load.address && address + length <= load.address + load.memorySize) return load;
    }
    return undefined;
  }

  /** A range of the file. `field` says where its bounds came from. */
  read(offset: number, length: number, field: string): Reader {
    this.checkRange(offset, length, field);
    this.checkTableSize(length, field);
    return this.readerOf(this.rom.view(offset, length));
  }

  readerOf(bytes: Uint8Array): Reader {
    return new (this.isBigEndian ? BigEndianReader : Reader)(bytes, this.layout.wordBytes);
  }

  /** A range of the file, by the address that it is linked at. */
  readAt(address: number, length: number, field: string): Reader {
    const load = this.checkLoaded(address, length, field);
    return this.read(load.offset + (address - load.address), length, field);
  }

  /** The word that a link-time address holds before any relocation. It is zero where the file has no bytes for it. */
  wordAt(address: number): number {
    const { wordBytes } = this.layout;
    const load = this.loadAt(address, wordBytes);
    if (load === undefined || address + wordBytes > load.address + load.fileSize) return 0;
    return this.readAt(address, wordBytes, "a relocation's place").word(0);
  }

  /** The segment that loads a range of link-time addresses from the file. */
  checkLoaded(address: number, length: number, field: string): Segment {
    const load = this.loadAt(address, length);
    if (load !== undefined && address + length <= load.address + load.fileSize) return load;
    throw this.damaged(field, `(${hex(length)} bytes at ${hex(address)}) lies outside the loaded segments`);
  }

  damaged(field: string, problem: string): ElfhostError {
    const { rom, label } = this;
    return (
      copiedAsText(rom, label) ?? new ElfhostError("DAMAGED_ELF", `${label} is damaged: ${field} ${problem}`)
    );
  }

  /** For a field that breaks no rule, but asks for more than limits.ts allows. */
  excessive(field: string, problem: string): ElfhostError {
    return new ElfhostError("UNSUPPORTED_ELF", `${this.label} is damaged or too large: ${field} ${problem}`);
  }

  checkTableSize(size: number, field: string): void {
    if (size > LARGEST_TABLE)
      throw this.excessive(field, `has ${size} bytes, and the limit is ${LARGEST_TABLE}`);
  }

  /** Refuses a table whose records have another size than the class prescribes. */
  checkEntrySize(field: string, actual: number, expected: number): void {
    if (actual !== expected) throw this.damaged(field, `is ${actual}, not ${expected}`);
  }

  private checkRange(offset: number, length: number, field: string): void {
    const { rom, label, statedEnd } = this;
    if (offset + length <= rom.length) return;
    const range = `${hex(length)} bytes at offset ${hex(offset)}`;
    const problem = `(${range}) lies past the end of the file (${hex(rom.length)} bytes)`;
    // One wrong field leaves the section headers where they were. A cut takes them first.
    if (offset + length > (statedEnd || LARGEST_FILE) || statedEnd > LARGEST_FILE)
      throw this.damaged(field, problem);
    throw (
      copiedAsText(rom, label) ??
      new ElfhostError("DAMAGED_ELF", `${label} is truncated: ${field} ${problem}`, [
        ["hint", "copy or build it again"],
      ])
    );
  }

  /** Returns `e_ident`. */
  private identify(): Uint8Array {
    const { rom } = this;
    const ident = rom.view(0, Math.min(EI.NIDENT, rom.length));
    if (rom.length === 0 || ELF_MAGIC.some((byte, index) => index < rom.length && ident[index] !== byte))
      throw notElf(rom, this.label);
    if (rom.length > LARGEST_FILE)
      throw new FileLimitError(`${this.label} has ${rom.length} bytes, and the limit is ${LARGEST_FILE}`);
    this.checkRange(0, EI.NIDENT, "e_ident");
    if (ident[EI.DATA] !== ELFDATA.LSB && ident[EI.DATA] !== ELFDATA.MSB)
      throw this.damaged("EI_DATA", `is ${ident[EI.DATA]}`);
    return ident;
  }

  private layoutOfClass(fileClass: number): ElfLayout {
    const layout = [ELF32, ELF64].find((known) => known.fileClass === fileClass);
    if (layout === undefined) throw this.damaged("EI_CLASS", `is ${fileClass}`);
    return layout;
  }

  /** A file may have data appended. But if its first section header is not zeros, bytes may have been inserted. */
  private checkIsUnshifted(sections: number): void {
    const isShifted = this.rom.view(sections, this.layout.section.bytes).some((byte) => byte !== 0);
    const error = isShifted && copiedAsText(this.rom, this.label);
    if (error) throw error;
  }

  private readSegments(): Segment[] {
    const { header, segment: field } = this.layout;
    const count = this.header.u16(header.phnum);
    if (count === 0) return [];
    this.checkEntrySize("e_phentsize", this.header.u16(header.phentsize), field.bytes);
    const table = this.read(this.programHeaderOffset, count * field.bytes, "e_phoff/e_phnum");
    return Array.from({ length: count }, (_, index) => {
      const at = index * field.bytes;
      const segment = {
        type: table.u32(at + field.type),
        flags: table.u32(at + field.flags),
        offset: table.word(at + field.offset),
        address: table.word(at + field.vaddr),
        physicalAddress: table.word(at + field.paddr),
        fileSize: table.word(at + field.filesz),
        memorySize: table.word(at + field.memsz),
        alignment: table.word(at + field.align),
      };
      if (segment.type === PT.LOAD) this.checkLoad(segment, `of segment ${index}`);
      return segment;
    });
  }

  private checkLoad({ offset, fileSize, memorySize }: Segment, which: string): void {
    // elfutils leaves the program headers of a debug file as they were.
    if (fileSize > 0 && offset + fileSize > this.rom.length && isDebugFile(this)) throw onlyDebugData(this);
    if (fileSize > 0) this.checkRange(offset, fileSize, `p_offset/p_filesz ${which}`);
    if (fileSize > memorySize) throw this.damaged(`p_filesz ${which}`, "is larger than its p_memsz");
  }
}
