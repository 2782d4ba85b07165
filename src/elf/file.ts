import { ElfhostError } from "../../base/errors.js";
import { hex, printable } from "../../base/text.js";
import type { RomDataspace } from "../../memory/dataspace.js";
import { EM, machineNames, PT } from "./constants.js";
import { type Layout, layouts, Reader } from "./layout.js";
import { StringTable } from "./strings.js";

/** A program header. */
export interface Segment {
  readonly type: number;
  readonly flags: number;
  readonly offset: number;
  readonly address: number;
  readonly fileSize: number;
  readonly memorySize: number;
  readonly alignment: number;
}

const MAGIC = [0x7f, 0x45, 0x4c, 0x46];
const EI_CLASS = 4;
const EI_DATA = 5;
const EI_NIDENT = 16;
const E_TYPE = 16;
const E_MACHINE = 18;
const ELFDATA2LSB = 1;
const ELFDATA2MSB = 2;

/** The headers of an ELF file of either class, and checked access to the rest, which is read on demand. */
export class ElfFile {
  readonly layout: Layout;
  readonly type: number;
  readonly machine: number;
  readonly flags: number;
  readonly entry: number;
  readonly header: Reader;
  readonly segments: readonly Segment[];
  /** The `PT_LOAD` segments. */
  readonly loads: readonly Segment[];

  /** `path` is what errors call the file. */
  constructor(
    readonly rom: RomDataspace,
    readonly path: string,
  ) {
    this.layout = this.identify();
    this.header = this.read(0, this.layout.header.bytes, "the ELF header");
    this.type = this.header.u16(E_TYPE);
    this.machine = this.header.u16(E_MACHINE);
    this.flags = this.header.u32(this.layout.header.flags);
    this.entry = this.header.word(this.layout.header.entry);
    this.segments = this.readSegments();
    this.loads = this.segments.filter(({ type }) => type === PT.LOAD);
  }

  /** The path, safe to print. */
  get label(): string {
    return printable(this.path);
  }

  /** Such as `riscv64` or `x86-64`. */
  get machineName(): string {
    const bits = 8 * this.layout.wordBytes;
    const name = machineNames[this.machine] ?? `machine ${this.machine}`;
    if (this.machine === EM.RISCV) return `${name}${bits}`;
    return bits === 32 ? `32-bit ${name}` : name;
  }

  get programHeaderOffset(): number {
    return this.header.word(this.layout.header.phoff);
  }

  get interpreter(): string | undefined {
    const segment = this.segment(PT.INTERP);
    if (segment === undefined) return undefined;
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
    return new Reader(this.rom.view(offset, length), this.layout.wordBytes);
  }

  /** A range of the file, by the address that it is linked at. */
  readAt(address: number, length: number, field: string): Reader {
    const load = this.checkLoaded(address, length, field);
    return this.read(load.offset + (address - load.address), length, field);
  }

  /** The segment that loads a range of link-time addresses from the file. */
  checkLoaded(address: number, length: number, field: string): Segment {
    const load = this.loadAt(address, length);
    if (load !== undefined && address + length <= load.address + load.fileSize) return load;
    throw this.damaged(field, `(${hex(length)} bytes at ${hex(address)}) lies outside the loaded segments`);
  }

  damaged(field: string, problem: string): ElfhostError {
    return new ElfhostError("DAMAGED_ELF", `${this.label} is damaged: ${field} ${problem}`);
  }

  /** Refuses a table whose records have another size than the class prescribes. */
  checkEntrySize(field: string, actual: number, expected: number): void {
    if (actual !== expected) throw this.damaged(field, `is ${actual}, not ${expected}`);
  }

  private checkRange(offset: number, length: number, field: string): void {
    if (offset + length <= this.rom.length) return;
    const range = `${hex(length)} bytes at offset ${hex(offset)}`;
    throw this.damaged(field, `(${range}) lies past the end of the file (${hex(this.rom.length)} bytes)`);
  }

  private identify(): Layout {
    if (this.rom.length === 0) throw new ElfhostError("NOT_ELF", `${this.label} is empty`);
    const ident = this.rom.view(0, Math.min(EI_NIDENT, this.rom.length));
    if (MAGIC.some((byte, index) => ident[index] !== byte)) {
      throw new ElfhostError("NOT_ELF", `${this.label} is not an ELF file`);
    }
    this.checkRange(0, EI_NIDENT, "e_ident");
    if (ident[EI_DATA] === ELFDATA2MSB) {
      throw new ElfhostError("UNSUPPORTED_ELF", `${this.label} is big-endian, which is not supported`);
    }
    if (ident[EI_DATA] !== ELFDATA2LSB) throw this.damaged("EI_DATA", `is ${ident[EI_DATA]}`);
    const layout = layouts[ident[EI_CLASS]];
    if (layout === undefined) throw this.damaged("EI_CLASS", `is ${ident[EI_CLASS]}`);
    return layout;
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
        fileSize: table.word(at + field.filesz),
        memorySize: table.word(at + field.memsz),
        alignment: table.word(at + field.align),
      };
      if (segment.type === PT.LOAD) this.checkLoad(segment, `of segment ${index}`);
      return segment;
    });
  }

  private checkLoad({ offset, fileSize, memorySize }: Segment, which: string): void {
    if (fileSize > 0) this.checkRange(offset, fileSize, `p_offset/p_filesz ${which}`);
    if (fileSize > memorySize) throw this.damaged(`p_filesz ${which}`, "is larger than its p_memsz");
  }
}
