import { ElfhostError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import { STB, STT, STV } from "../elf/constants.js";
import { demangle } from "../elf/demangle/index.js";
import { NO_SYMBOL, type SymbolFilter } from "../elf/hash-tables.js";
import { SymbolName } from "../elf/name.js";
import type { SymbolTable } from "../elf/symbols.js";
import type { LoadedObject } from "./object.js";
import { notImplemented } from "./unsupported.js";

/** What a reference wants of its symbol. */
export type Purpose = "address" | "call" | "copy";

const isDefinition: SymbolFilter = (symbols, index) =>
  symbols.isDefined(index) && symbols.binding(index) !== STB.LOCAL;

/**
 * A fixed-address program that takes a library function's address leaves the symbol undefined, with its own PLT
 * entry as the value. That entry is then the function's address for everyone, so that pointers compare equal.
 */
const givesAddress: SymbolFilter = (symbols, index) =>
  symbols.isDefined(index) ? symbols.binding(index) !== STB.LOCAL : symbols.value(index) !== 0;

/**
 * Resolves the references of one object. The first definition in the scope wins, weak or not.
 * The answer is left in the fields, so that a look-up allocates nothing.
 */
export class Resolver {
  /** The object with the definition. Undefined for a weak reference that has none. */
  definer: LoadedObject | undefined;
  /** The definition's index among the definer's symbols. */
  definition = NO_SYMBOL;
  /** The address is `low + high * 2^32`, modulo 2^64. Kept apart, the two are exact for any symbol. */
  low = 0;
  high = 0;

  private readonly scope: readonly LoadedObject[];
  private readonly name = new SymbolName();
  private lastReference = NO_SYMBOL;
  private lastPurpose: Purpose | undefined;

  constructor(
    private readonly object: LoadedObject,
    scope: readonly LoadedObject[],
  ) {
    this.scope = object.dynamic.hasFlag("SYMBOLIC") ? [object, ...scope] : scope;
  }

  resolve(reference: number, purpose: Purpose): void {
    // Link editors sort relocations by symbol, so one remembered answer saves most repeats.
    if (reference === this.lastReference && purpose === this.lastPurpose) return;
    const { symbols } = this.object.dynamic;
    symbols.check(reference, "r_info");
    if (reference === NO_SYMBOL) this.answer(undefined, NO_SYMBOL);
    else if (bindsLocally(symbols, reference)) this.answer(this.object, reference);
    else this.search(symbols, reference, purpose);
    this.lastReference = reference;
    this.lastPurpose = purpose;
  }

  private search(symbols: SymbolTable, reference: number, purpose: Purpose): void {
    const name = this.name.pointAt(symbols.strings.bytes, symbols.nameOffset(reference));
    const accept = purpose === "address" ? givesAddress : isDefinition;
    for (const candidate of this.scope) {
      // The program defines what it copies. The original is further on.
      if (purpose === "copy" && candidate === this.object) continue;
      const index = candidate.dynamic.hashTable.find(name, accept);
      if (index !== NO_SYMBOL) return this.answer(candidate, index);
    }
    if (symbols.binding(reference) !== STB.WEAK) throw this.notFound(symbols.name(reference));
    this.answer(undefined, NO_SYMBOL);
  }

  private answer(definer: LoadedObject | undefined, index: number): void {
    this.definer = definer;
    this.definition = index;
    this.low = this.high = 0;
    if (definer === undefined) return;
    const { symbols } = definer.dynamic;
    if (symbols.type(index) === STT.GNU_IFUNC) {
      throw notImplemented(definer, `the IFUNC symbol ${readable(symbols.name(index))}`);
    }
    this.low = (symbols.isAbsolute(index) ? 0 : definer.bias) + symbols.valueLow(index);
    this.high = symbols.valueHigh(index);
  }

  private notFound(symbol: string): ElfhostError {
    const message = `symbol ${readable(symbol)} not found (needed by ${this.object.file.label})`;
    return new ElfhostError("SYMBOL_NOT_FOUND", message, [
      ...(readable(symbol) === printable(symbol) ? [] : [["mangled", printable(symbol)] as const]),
      ["searched", [...new Set(this.scope)].map(({ file }) => file.label).join(", ")],
    ]);
  }
}

function bindsLocally(symbols: SymbolTable, index: number): boolean {
  if (!symbols.isDefined(index)) return false;
  return symbols.binding(index) === STB.LOCAL || symbols.visibility(index) !== STV.DEFAULT;
}

/** A symbol's name as its author wrote it, safe to print. */
export function readable(symbol: string): string {
  return printable(demangle(symbol));
}
