// Which definition each reference to a symbol got, and by what rule.
import { hex, printable } from "../../../base/text.js";
import { STB, STT } from "../../elf/constants.js";
import { demangle } from "../../elf/demangle/index.js";
import { explain } from "../../linker/symbols/explain.js";
import type { Linker } from "../../linker/linker.js";
import { SymbolResolver } from "../../linker/symbols/lookup.js";
import { readable } from "../../linker/missing.js";
import type { Candidate, Explanation } from "../../linker/observer.js";
import { nameIn } from "./elf-names.js";
import { columns } from "../text.js";
import type { DefinitionRecord, LookupRecord } from "./types.js";

/** Follows the look-ups of one symbol: `name`, `name@version`, or a C++ name as `c++filt` prints it. */
export class Question {
  /** A C++ name cannot be mangled back, so for one of those every look-up has to be heard. */
  readonly symbol: string | undefined;
  private readonly name: string;
  private readonly version: string | undefined;
  private readonly lookups = new Map<string, LookupRecord & { referrers: string[] }>();

  constructor(readonly text: string) {
    [this.name, this.version] = text.split(/(?<=.)@+/);
    this.symbol = /[:( <]/.test(this.name) ? undefined : this.name;
  }

  hear(explanation: Explanation): void {
    const { symbol, version, object } = explanation;
    if (symbol !== this.name && !this.isSourceNameOf(symbol)) return;
    if (this.version !== undefined && version !== this.version) return;
    const lookup = lookupOf(explanation);
    const key = JSON.stringify(lookup);
    const known = this.lookups.get(key);
    if (known === undefined) this.lookups.set(key, { ...lookup, referrers: [object.name] });
    else if (!known.referrers.includes(object.name)) known.referrers.push(object.name);
  }

  /** Once the link is done. Empty if nothing defines the symbol or refers to it. */
  answer(linker: Linker): LookupRecord[] {
    if (this.lookups.size > 0) return [...this.lookups.values()];
    const resolver = new SymbolResolver(linker.program, linker);
    resolver.resolveName(this.name, this.version);
    const lookup = lookupOf(explain(resolver, this.name));
    return lookup.definitions.length > 0 ? [lookup] : [];
  }

  /** A function's name without its parameters stands for all its overloads. */
  private isSourceNameOf(symbol: string): boolean {
    if (this.symbol !== undefined) return false;
    const source = demangle(symbol);
    return source === this.name || source.startsWith(`${this.name}(`);
  }
}

function lookupOf({ symbol, version, purpose, candidates, definer, reason }: Explanation): LookupRecord {
  return {
    symbol,
    version: version ?? null,
    purpose,
    referrers: [],
    definitions: candidates.map(definitionOf),
    winner: definer?.name ?? null,
    reason,
  };
}

function definitionOf({
  object,
  index,
  version,
  isDefaultVersion,
  verdict,
  won,
}: Candidate): DefinitionRecord {
  const { symbols } = object.dynamic;
  const isRelative = !symbols.isAbsolute(index) && symbols.type(index) !== STT.TLS;
  return {
    object: object.name,
    version: version ?? null,
    isDefaultVersion,
    type: nameIn(STT, symbols.type(index)),
    binding: nameIn(STB, symbols.binding(index)),
    address: hex((isRelative ? object.bias : 0) + symbols.value(index)),
    verdict,
    won,
  };
}

const verbs = { address: "referred to by", definition: "used by", copy: "copied by" } as const;

export function describeLookup(lookup: LookupRecord): string[] {
  const { symbol, version, purpose, referrers, definitions, winner, reason } = lookup;
  const name = readable(symbol) + printable(version === null ? "" : `@${version}`);
  const who = referrers.length > 0 ? `${verbs[purpose]} ${referrers.join(", ")}` : "which nothing refers to";
  const rows = definitions.map(
    ({ object, version, isDefaultVersion, type, binding, address, verdict, won }) => [
      `${won ? "*" : " "} ${printable(object)}`,
      version === null ? "no version" : (isDefaultVersion ? "@@" : "@") + printable(version),
      `${binding} ${type}`,
      address,
      verdict,
    ],
  );
  return [
    `${name}, ${printable(who)}`,
    ...columns(rows),
    `  ${winner === null ? "it stays undefined" : `${printable(winner)} wins`}: ${reason}`,
  ];
}
