import type { ElfFile } from "./file.js";
import type { Reader } from "./layout.js";
import { LONGEST_PATH, LONGEST_VERSION } from "./limits.js";
import type { StringTable } from "./strings.js";

/** The numbers below it mean local and global: no version. */
export const FIRST_VERSION = 2;

const HIDDEN = 0x8000;
const NUMBER = 0x7fff;
const VER_FLG_BASE = 1;
const VER_FLG_WEAK = 2;

// The records are the same in both classes. `aux` and `next` count from the record that holds them.
const VERDEF = { bytes: 20, flags: 2, number: 4, aux: 12, next: 16 };
const VERDAUX = { bytes: 8, name: 0 };
const VERNEED = { bytes: 16, file: 4, aux: 8, next: 12 };
const VERNAUX = { bytes: 16, flags: 4, number: 6, name: 8, next: 12 };

export interface Version {
  readonly name: string;
  /** Whether a reference refuses a definition that has no version. */
  readonly isExact: boolean;
}

export interface NeededVersion extends Version {
  /** The library that should define it, as in `DT_NEEDED`. */
  readonly file: string;
  readonly isWeak: boolean;
}

interface Tables {
  readonly strings: StringTable;
  readonly numbers: Reader | undefined;
  readonly definitions: Reader | undefined;
  readonly needs: Reader | undefined;
}

/** `DT_VERDEF` and `DT_VERNEED`, which number an object's versions, and `DT_VERSYM`, which gives each symbol one. */
export class Versions {
  /** The first is the object's own name. */
  readonly defined: Version[] = [];
  readonly needed: NeededVersion[] = [];
  private readonly byNumber: (Version | undefined)[] = [];
  private readonly numbers: Reader | undefined;
  private definedNames: Set<string> | undefined = undefined;

  constructor(
    private readonly file: ElfFile,
    tables: Tables | undefined,
  ) {
    this.numbers = tables?.numbers;
    if (tables?.needs) this.readNeeds(tables.needs, tables.strings);
    if (tables?.definitions) this.readDefinitions(tables.definitions, tables.strings);
  }

  get isEmpty(): boolean {
    return this.numbers === undefined;
  }

  defines(name: string): boolean {
    return (this.definedNames ??= new Set(this.defined.map((version) => version.name))).has(name);
  }

  /** The version that a symbol is defined in, or that it asks for. */
  of(symbol: number): Version | undefined {
    return this.byNumber[this.numberOf(symbol)];
  }

  numberOf(symbol: number): number {
    return this.entry(symbol) & NUMBER;
  }

  /** Whether a symbol is an old version, `name@version`, kept for those who ask for just that. */
  isHidden(symbol: number): boolean {
    return (this.entry(symbol) & HIDDEN) !== 0;
  }

  private entry(symbol: number): number {
    if (this.numbers === undefined) return 0;
    if (2 * symbol + 2 > this.numbers.bytes.length) throw this.file.damaged("DT_VERSYM", "is cut short");
    return this.numbers.u16(2 * symbol);
  }

  private readDefinitions(table: Reader, strings: StringTable): void {
    for (const at of this.chain(table, 0, VERDEF, "DT_VERDEF")) {
      const aux = this.checked(table, at + table.u32(at + VERDEF.aux), VERDAUX.bytes, "DT_VERDEF");
      const version = {
        name: strings.at(table.u32(aux + VERDAUX.name), "vda_name", LONGEST_VERSION),
        isExact: false,
      };
      this.defined.push(version);
      if (table.u16(at + VERDEF.flags) & VER_FLG_BASE) continue;
      this.byNumber[table.u16(at + VERDEF.number) & NUMBER] = version;
    }
  }

  private readNeeds(table: Reader, strings: StringTable): void {
    for (const at of this.chain(table, 0, VERNEED, "DT_VERNEED")) {
      const file = strings.at(table.u32(at + VERNEED.file), "vn_file", LONGEST_PATH);
      for (const aux of this.chain(table, at + table.u32(at + VERNEED.aux), VERNAUX, "DT_VERNEED")) {
        const number = table.u16(aux + VERNAUX.number);
        const version = {
          name: strings.at(table.u32(aux + VERNAUX.name), "vna_name", LONGEST_VERSION),
          isExact: (number & HIDDEN) !== 0,
          file,
          isWeak: (table.u16(aux + VERNAUX.flags) & VER_FLG_WEAK) !== 0,
        };
        if (this.needed.push(version) > NUMBER)
          throw this.file.damaged("DT_VERNEED", "has too many versions");
        this.byNumber[number & NUMBER] = version;
      }
    }
  }

  /** The offsets of a list's records. A `next` of zero ends it. */
  private chain(table: Reader, at: number, record: { bytes: number; next: number }, field: string): number[] {
    const offsets = [];
    for (let step = -1; step !== 0; at += step) {
      if (offsets.push(this.checked(table, at, record.bytes, field)) > NUMBER)
        throw this.file.damaged(field, "has too many versions");
      step = table.u32(at + record.next);
    }
    return offsets;
  }

  private checked(table: Reader, at: number, bytes: number, field: string): number {
    if (at + bytes <= table.bytes.length) return at;
    throw this.file.damaged(field, "has a record that leaves the table");
  }
}
