// Whether a symbol of the right name satisfies a reference. These are glibc's rules.

import { STB, STT, STV } from "../../elf/constants.js";
import type { DynamicSection } from "../../elf/dynamic.js";
import { NO_SYMBOL } from "../../elf/hash-tables.js";
import { SymbolName } from "../../elf/name.js";
import type { SymbolTable } from "../../elf/symbols.js";
import { FIRST_VERSION, type Version } from "../../elf/versions.js";

/** What a reference wants of its symbol. A call and a TLS access need the definition itself. */
export type Purpose = "address" | "definition" | "copy";

export type Verdict =
  | "matches"
  | "matches if it is the only visible version"
  | "is not a definition"
  | "is only the program's PLT entry"
  | "is neither code nor data"
  | "has another version"
  | "has a hidden version"
  | "is not exported"
  | "is the copy itself";

/** What is being looked up. One serves many look-ups. */
export class WantedSymbol {
  name = new SymbolName();
  version: Pick<Version, "name" | "isExact"> | undefined = undefined;
  purpose: Purpose = "address";
  /** With no version, a relocation gets the oldest, which it must have been linked against. `dlsym` does not. */
  prefersOldest = true;
}

const CODE_OR_DATA = [STT.NOTYPE, STT.OBJECT, STT.FUNC, STT.COMMON, STT.TLS, STT.GNU_IFUNC].reduce<number>(
  (set, type) => set | (1 << type),
  0,
);

/** The symbol with which one object satisfies a reference, or `NO_SYMBOL`. */
export function matchIn(dynamic: DynamicSection, wanted: WantedSymbol): number {
  const { hashTable } = dynamic;
  const { name } = wanted;
  let index = hashTable.first(name);
  let fallback = NO_SYMBOL;
  let fallbacks = 0;
  for (; index !== NO_SYMBOL; index = hashTable.next(name, index)) {
    const verdict = judge(dynamic, index, wanted);
    if (verdict === "matches") break;
    if (verdict === "matches if it is the only visible version" && fallbacks++ === 0) fallback = index;
  }
  if (index === NO_SYMBOL && fallbacks === 1) index = fallback;
  return index === NO_SYMBOL || bindsLocally(dynamic.symbols, index) ? NO_SYMBOL : index;
}

export function judge(dynamic: DynamicSection, index: number, wanted: WantedSymbol): Verdict {
  const { symbols, versions } = dynamic;
  const type = symbols.type(index);
  if (symbols.value(index) === 0 && !symbols.isAbsolute(index) && type !== STT.TLS)
    return "is not a definition";
  // A fixed-address program that takes a library function's address leaves the symbol undefined, with its own PLT
  // entry as the value. That entry is then the function's address for everyone, so that pointers compare equal.
  if (wanted.purpose === "definition" && !symbols.isDefined(index)) {
    return type === STT.TLS ? "is not a definition" : "is only the program's PLT entry";
  }
  if ((CODE_OR_DATA & (1 << type)) === 0) return "is neither code nor data";
  if (versions.isEmpty) return "matches";

  if (wanted.version === undefined) {
    const number = versions.numberOf(index);
    if (number < FIRST_VERSION || (number === FIRST_VERSION && wanted.prefersOldest)) return "matches";
    return versions.isHidden(index) ? "has a hidden version" : "matches if it is the only visible version";
  }
  const version = versions.of(index);
  if (version !== undefined) return version.name === wanted.version.name ? "matches" : "has another version";
  // A symbol without a version stands for all of them. That is how a program's own malloc replaces libc's.
  return wanted.version.isExact || versions.isHidden(index) ? "has another version" : "matches";
}

/** Whether a symbol neither looks outside its object nor is seen from there. */
export function bindsLocally(symbols: SymbolTable, index: number): boolean {
  const visibility = symbols.visibility(index);
  return symbols.binding(index) === STB.LOCAL || visibility === STV.HIDDEN || visibility === STV.INTERNAL;
}
