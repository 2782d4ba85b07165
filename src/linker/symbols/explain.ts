import type { LoadedObject } from "../object.js";
import type { Candidate, Explanation, Reason } from "../observer.js";
import type { SymbolResolver } from "./lookup.js";
import { bindsLocally, judge, type Verdict } from "./matching.js";

/** Goes over a resolver's last look-up again, and this time notes what the rules say of every candidate. */
export function explain(resolver: SymbolResolver, symbol: string): Explanation {
  const { object, wanted, scope, definer } = resolver;
  // A unique symbol's definition may lie outside the scope.
  const searched = new Set(definer === undefined ? scope : [...scope, definer]);
  return {
    object,
    symbol,
    version: wanted.version?.name,
    purpose: wanted.purpose,
    candidates: [...searched].flatMap((candidate) => candidatesIn(candidate, resolver)),
    definer,
    reason: reasonOf(resolver),
  };
}

function candidatesIn(object: LoadedObject, resolver: SymbolResolver): Candidate[] {
  const { dynamic } = object;
  const { wanted } = resolver;
  const verdictOf = (index: number): Verdict => {
    if (wanted.purpose === "copy" && object === resolver.object) return "is the copy itself";
    return bindsLocally(dynamic.symbols, index) ? "is not exported" : judge(dynamic, index, wanted);
  };
  return object
    .symbolsNamed(wanted.name)
    .map((index) => ({
      object,
      index,
      version: dynamic.versions.of(index)?.name,
      isDefaultVersion: !dynamic.versions.isHidden(index),
      verdict: verdictOf(index),
      won: object === resolver.definer && index === resolver.definition,
    }))
    .filter(({ verdict }) => verdict !== "is not a definition");
}

function reasonOf({ object, definer, definition, reason }: SymbolResolver): Reason {
  if (definer === undefined || reason !== "the first match in lookup order") return reason;
  if (!definer.dynamic.symbols.isDefined(definition))
    return "the program's PLT entry is the function's address";
  const isSymbolic = definer === object && object.dynamic.hasFlag("SYMBOLIC");
  return isSymbolic ? "DT_SYMBOLIC puts its own object first" : reason;
}
