import type { AddressSpace } from "../../../memory/address-space.js";
import { STB, STT, STV } from "../../elf/constants.js";
import { NO_SYMBOL } from "../../elf/hash-tables.js";
import { SymbolName } from "../../elf/name.js";
import { missingSymbol, readable, reportMissing } from "../missing.js";
import type { Namespace } from "../namespace.js";
import type { LoadedObject } from "../object.js";
import type { Reason } from "../observer.js";
import type { LinkerRuntime } from "../runtime.js";
import type { LinkerSettings } from "../settings.js";
import { notImplemented } from "../unsupported.js";
import { explain } from "./explain.js";
import { bindsLocally, matchIn, type Purpose, WantedSymbol } from "./matching.js";
import { ScopeIndex } from "./scope-index.js";

/** What a look-up needs of the linker. */
export interface LookupContext {
  readonly namespace: Namespace;
  readonly memory: AddressSpace;
  readonly runtime: LinkerRuntime;
  readonly settings: LinkerSettings;
}

/**
 * Resolves the references of one object. The first match in the scope wins, weak or not.
 * The answer is left in the fields, so that a look-up allocates nothing.
 */
export class SymbolResolver {
  readonly wanted = new WantedSymbol();
  /** The object with the definition. Undefined for a weak reference that has none. */
  definer: LoadedObject | undefined = undefined;
  /** The definition's index among the definer's symbols. */
  definition = NO_SYMBOL;
  reason: Reason = "nothing matches";
  /** The address is `low + high * 2^32`, modulo 2^64. Kept apart, the two are exact for any symbol. */
  low = 0;
  high = 0;
  /** Whether that is the address of an IFUNC resolver, which has yet to choose the real one. */
  isIndirect = false;

  private readonly index: ScopeIndex;
  private reference = -1;
  private reported: Set<number> | undefined;

  constructor(
    readonly object: LoadedObject,
    private readonly linker: LookupContext,
    readonly scope = linker.namespace.scopeOf(object),
  ) {
    this.index = ScopeIndex.of(scope);
  }

  /** Looks up one of the object's own symbols. */
  resolve(reference: number, purpose: Purpose): void {
    const { wanted } = this;
    // Link editors sort relocations by symbol, so one remembered answer saves most repeats.
    if (reference === this.reference && purpose === wanted.purpose) return;
    const { symbols, versions } = this.object.dynamic;
    this.reference = symbols.check(reference, "r_info");
    wanted.name.pointAt(symbols.strings.bytes, symbols.nameOffset(reference));
    symbols.strings.noteRead(wanted.name.length);
    wanted.version = versions.of(reference);
    wanted.purpose = purpose;

    if (bindsLocally(symbols, reference)) {
      this.answer(this.object, reference, "a local or hidden symbol binds to its own object");
    } else {
      this.search();
      if (symbols.visibility(reference) === STV.PROTECTED) this.preferProtected(reference);
      this.keepDefiner();
    }
    if (this.linker.settings.observer?.lookedUp) this.tellObserver(symbols.name(reference));
    if (this.definer === undefined && symbols.binding(reference) !== STB.WEAK) this.notFound(reference);
  }

  /** Looks up a name as `dlsym` does: in exactly that version, or else in the default one. */
  resolveName(name: string, version: string | undefined): void {
    const { wanted } = this;
    wanted.name = SymbolName.of(name);
    wanted.version = version === undefined ? undefined : { name: version, isExact: true };
    wanted.prefersOldest = false;
    this.search();
  }

  /** Looks up what `wanted` says. */
  private search(): void {
    const { object, scope, wanted } = this;
    const { gnuHash } = wanted.name;
    for (let position = 0; (position = this.index.next(gnuHash, position)) < scope.length; position++) {
      const candidate = scope[position];
      // The program defines what it copies. The original is further on.
      if (wanted.purpose === "copy" && candidate === object) continue;
      const index = matchIn(candidate.dynamic, wanted);
      if (index === NO_SYMBOL) continue;
      if (candidate.dynamic.symbols.binding(index) === STB.GNU_UNIQUE) return this.unify(candidate, index);
      return this.answer(candidate, index, "the first match in lookup order");
    }
    this.answer(undefined, NO_SYMBOL, "nothing matches");
  }

  /** An object must not be unloaded while another points into it. */
  keepDefiner(): void {
    const { object, definer } = this;
    if (!definer?.isUnloadable || definer === object) return;
    if (!object.isOpenedAtRunTime) definer.isUnloadable = false;
    else if (!(object.initOrder ?? object.needs).includes(definer)) {
      object.uses.add(definer);
      object.hasHadUses = true;
    }
  }

  /** A unique symbol has one definition in the process, whatever the scopes. If the program copies it, that is the one. */
  private unify(candidate: LoadedObject, index: number): void {
    const { name, purpose } = this.wanted;
    const { namespace } = this.linker;
    if (purpose === "copy") {
      namespace.uniqueDefinition(name, { object: this.object, index: this.reference });
      return this.answer(candidate, index, "the first match in lookup order");
    }
    const first = namespace.uniqueDefinition(name, { object: candidate, index });
    this.answer(first.object, first.index, "a unique symbol keeps the definition that was bound first");
  }

  /** No other object's definition replaces a protected one. The program's PLT entry for it is no such definition. */
  private preferProtected(reference: number): void {
    const { object, definer, wanted } = this;
    if (definer === undefined || definer === object) return;
    const { purpose } = wanted;
    wanted.purpose = "definition";
    const first = this.scope.find(({ dynamic }) => matchIn(dynamic, wanted) !== NO_SYMBOL);
    wanted.purpose = purpose;
    if (first !== undefined && first !== object) {
      this.answer(object, reference, "a protected symbol binds to its own object");
    }
  }

  private answer(definer: LoadedObject | undefined, index: number, reason: Reason): void {
    this.definer = definer;
    this.definition = index;
    this.reason = reason;
    const override = definer?.overrides?.get(index);
    if (definer === undefined || override !== undefined) {
      this.low = override ?? 0;
      this.high = 0;
      this.isIndirect = false;
      return;
    }
    const { symbols } = definer.dynamic;
    this.low = (symbols.isAbsolute(index) ? 0 : definer.bias) + symbols.valueLow(index);
    this.high = symbols.valueHigh(index);
    this.isIndirect = symbols.type(index) === STT.GNU_IFUNC && symbols.isDefined(index);
  }

  /** Runs the IFUNC resolver of the symbol that was found last, or of an IRELATIVE relocation. */
  runIfuncResolver(address: number, definer?: LoadedObject): number {
    const { runtime } = this.linker;
    if (runtime.callResolver !== undefined) return runtime.callResolver(address);
    if (definer === undefined) throw notImplemented(this.object, "an IFUNC (IRELATIVE)");
    throw notImplemented(
      definer,
      `the IFUNC symbol ${readable(definer.dynamic.symbols.name(this.definition))}`,
    );
  }

  private tellObserver(symbol: string): void {
    const { observer } = this.linker.settings;
    if (symbol !== "" && symbol === (observer?.symbol ?? symbol)) observer?.lookedUp?.(explain(this, symbol));
  }

  private notFound(reference: number): void {
    const { object, wanted, scope } = this;
    const { settings, memory } = this.linker;
    const { symbols } = object.dynamic;
    if (this.reported?.has(reference)) return;
    const error = missingSymbol(symbols.name(reference), wanted.version?.name, object, scope);
    // Few libraries use all that they import. So even under immediate binding, a host-made one needs only those.
    const type = symbols.type(reference);
    const isFunction = type === STT.FUNC || (type === STT.NOTYPE && wanted.purpose === "definition");
    if (settings.standIn && isFunction && object.needs.some(({ isMadeByHost }) => isMadeByHost)) {
      this.low = settings.standIn(error, memory);
      return;
    }
    (this.reported ??= new Set()).add(reference);
    reportMissing(error, settings);
  }
}
