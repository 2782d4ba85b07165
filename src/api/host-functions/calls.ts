// A guest calls a host function: from the stub's trap to the result in its registers.
import { ElfhostError, phrasesOf } from "../../../base/errors.js";
import type { ScalarValue } from "../../../cpu/call-layout.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import type { Linker } from "../../linker/linker.js";
import type { MissingError } from "../../linker/missing.js";
import { NO_RESULT } from "../../linux/calls/common/call.js";
import type { Blocking } from "../../linux/basics/blocking.js";
import type { Thread } from "../../linux/process/thread.js";
import type { ArchitecturesInUse } from "../../parent/architecture-list.js";
import type { Architecture } from "../../parent/architecture.js";
import type { Component } from "../../parent/component.js";
import { restoreArguments, returnAddressOf, trappedNumber } from "../../parent/host-stubs.js";
import type { StepResult } from "../../parent/program.js";
import type { LinuxRuntime } from "../../parent/runtime.js";
import { isPromise } from "../arguments.js";
import { callAbiOf } from "../calls/callee.js";
import { parseSignature, type PlacedSignature, placeSignature, type Signature } from "../calls/signature.js";
import { fromScalar, isCopied, toScalar } from "../calls/values.js";
import type { LinkedGuest } from "../types.js";
import { definitionOf, type HostDefinition, labelOf } from "./definition.js";
import { HostMemory } from "./memory.js";
import { findOriginal } from "./original.js";

/** Host functions that may be under way at once. Each level takes some twenty frames of JavaScript's stack. */
const DEEPEST_NESTING = 100;

type Callable = (...values: unknown[]) => unknown;

type GuestRuntime = Partial<Pick<LinuxRuntime, "linker" | "objects">>;

interface ConnectedRun {
  readonly architectures: ArchitecturesInUse;
  runningGuest(): LinkedGuest;
}

/** Of all guests, as a host function may call into another. */
let depth = 0;

export class HostCalls {
  run: ConnectedRun | undefined;
  /** By number. The guest may keep a callback's address, so none is ever dropped. */
  private readonly definitions: HostDefinition[] = [];
  private readonly numbers = new Map<HostDefinition, number>();
  private readonly layouts = new WeakMap<Cpu, Map<Signature, PlacedSignature>>();
  /** By the list of loaded objects, which each process has for itself and replaces at each change. */
  private readonly originals = new WeakMap<object, Map<number | string, Callable>>();
  private readonly memory = new HostMemory();

  numberOf(definition: HostDefinition): number {
    const number = this.numbers.get(definition) ?? this.definitions.push(definition) - 1;
    this.numbers.set(definition, number);
    return number;
  }

  /** Of a host function's stub. Any other value has none. */
  addressOf(value: unknown, cpu: Cpu): number | undefined {
    const definition = definitionOf(value);
    return (
      definition &&
      this.memory.stub(cpu.memory, this.connected.architectures.of(cpu), this.numberOf(definition))
    );
  }

  /** The address of a function that throws `error`. */
  failingStub(error: MissingError, memory: AddressSpace, architecture: Architecture): number {
    const implementation = (): never => {
      const { message, details } = phrasesOf(error);
      throw new ElfhostError(error.code, message, details);
    };
    return this.memory.stub(
      memory,
      architecture,
      this.numberOf({ signature: parseSignature("void ()"), implementation }),
    );
  }

  /** Says whether the system call that the thread has stopped at was a stub's trap. */
  serveThread(thread: Thread): boolean {
    const { process } = thread;
    const { cpu, kernel } = process;
    const definition = this.trappedFor(cpu);
    if (definition === undefined) return false;
    const runtime = process.runtime as GuestRuntime;
    const placed = this.placed(definition.signature, cpu, runtime);
    // An original may have exited, crashed or executed a program. That is then the guest's outcome, as without us.
    const hasLeft = (): boolean => thread.hasEnded || process.cpu !== cpu || kernel.first.exit !== undefined;
    let result: unknown;
    try {
      result = this.call(definition, placed, cpu, runtime.linker);
    } catch (error) {
      if (hasLeft() && error instanceof ElfhostError && error.code.startsWith("GUEST_")) return true;
      throw error;
    }
    if (isPromise(result)) {
      if (kernel.scheduler.isSynchronous) refusePromise(definition, result);
      const waiting = this.waitFor(thread, placed, kernel.scheduler.fromHost(Promise.resolve(result)));
      thread.beginWait(waiting, waiting.next().value as Promise<unknown>);
    } else if (!hasLeft()) this.finish(placed, cpu, result);
    return true;
  }

  /** The same for a component: false, or what comes of the call. */
  serveComponent(component: Component): StepResult | false {
    const { cpu, linker, callsUnderWay } = component;
    const definition = this.trappedFor(cpu);
    if (definition === undefined) return false;
    const placed = this.placed(definition.signature, cpu, component);
    const result = this.call(definition, placed, cpu, linker);
    if (!isPromise(result)) return this.finish(placed, cpu, result);
    if (callsUnderWay > 0) refusePromise(definition, result);
    return Promise.resolve(result).then((value) => this.finish(placed, cpu, value));
  }

  private get connected(): ConnectedRun {
    if (this.run === undefined) throw new Error("the host functions are not connected to their guest");
    return this.run;
  }

  private trappedFor(cpu: Cpu): HostDefinition | undefined {
    if (this.definitions.length === 0) return undefined;
    const number = trappedNumber(cpu, this.connected.architectures.of(cpu).linux);
    return number < 0 ? undefined : this.definitions[number];
  }

  private call(
    definition: HostDefinition,
    placed: PlacedSignature,
    cpu: Cpu,
    linker: Linker | undefined,
  ): unknown {
    const { signature, implementation } = definition;
    if (depth >= DEEPEST_NESTING)
      throw new ElfhostError(
        "LIMIT_REACHED",
        `${labelOf(signature)} is called with ${DEEPEST_NESTING} host functions under way already`,
      );
    const guest = this.connected.runningGuest();
    restoreArguments(cpu, this.connected.architectures.of(cpu).hostStub);
    const values: unknown[] = placed.layout.readArguments(cpu);
    placed.signature.parameters.forEach((type, index) => {
      values[index] = fromScalar(type, values[index] as ScalarValue, cpu.memory);
    });

    let isUnderWay = true;
    const original = (...given: unknown[]): unknown => {
      if (isUnderWay) return this.originalOf(definition, cpu, linker, guest)(...given);
      throw new ElfhostError(
        "USAGE",
        `${labelOf(signature)} calls its original after it has returned or awaited`,
      );
    };
    values.push({ guest, original });
    depth++;
    try {
      return implementation(...values);
    } finally {
      depth--;
      isUnderWay = false;
    }
  }

  /** Signals wait too, as a handler could not give the host function's result. */
  private *waitFor(thread: Thread, placed: PlacedSignature, promise: Promise<unknown>): Blocking {
    thread.isUninterruptible = true;
    try {
      this.finish(placed, thread.process.cpu, yield promise);
      return NO_RESULT;
    } finally {
      thread.isUninterruptible = false;
    }
  }

  private finish({ signature, layout, wordBytes }: PlacedSignature, cpu: Cpu, result: unknown): undefined {
    const type = signature.result;
    if (type === "void") return;
    const callback = type === "ptr" ? this.addressOf(result, cpu) : undefined;
    const value = isCopied(type, result)
      ? this.memory.copy(cpu.memory, result)
      : (callback ?? toScalar(type, result, wordBytes, () => `the result of ${labelOf(signature)}`));
    layout.writeResult(cpu, value);
  }

  private originalOf(
    definition: HostDefinition,
    cpu: Cpu,
    linker: Linker | undefined,
    guest: LinkedGuest,
  ): Callable {
    const { signature } = definition;
    const loaded = linker?.objects ?? this;
    let known = this.originals.get(loaded);
    if (known === undefined) this.originals.set(loaded, (known = new Map()));
    const stub = Number(cpu.pc);
    let original = known.get(stub);
    if (original !== undefined) return original;

    const returnAddress = returnAddressOf(cpu);
    const callSite = `${stub} ${returnAddress}`;
    original = known.get(callSite);
    if (original !== undefined) return original;
    const { address, dependsOnCaller } = findOriginal(linker, signature, stub, returnAddress);
    original = guest.function(signature.text, address);
    known.set(dependsOnCaller ? callSite : stub, original);
    return original;
  }

  private placed(signature: Signature, cpu: Cpu, { objects = [] }: GuestRuntime): PlacedSignature {
    let layouts = this.layouts.get(cpu);
    if (layouts === undefined) this.layouts.set(cpu, (layouts = new Map()));
    let placed = layouts.get(signature);
    if (placed === undefined) {
      const abi = callAbiOf(this.connected.architectures.of(cpu), objects);
      layouts.set(signature, (placed = placeSignature(signature, abi)));
    }
    return placed;
  }
}

function refusePromise({ signature }: HostDefinition, promise: PromiseLike<unknown>): never {
  promise.then(undefined, () => {});
  throw new ElfhostError("USAGE", `${labelOf(signature)} has returned a promise in a synchronous call`, [
    ["hint", "only run() and a call with .async can wait for one"],
  ]);
}
