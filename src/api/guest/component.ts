// A component as its host functions see it. It has no kernel, so no scheduler stands between a call and the CPU.
import { ElfhostError } from "../../../base/errors.js";
import type { ScalarValue } from "../../../cpu/call-layout.js";
import { alignUp, PAGE_SIZE, READ, WRITE } from "../../../memory/page.js";
import { WINDOW_SIZE } from "../../../memory/window.js";
import type { Component } from "../../parent/component.js";
import { DEFAULT_BASE } from "../../parent/pd-session.js";
import type { RunLoop } from "../../parent/run/loop.js";
import { toAddress } from "../arguments.js";
import { bytesOf } from "../bytes.js";
import {
  type CallbackAddress,
  type Callee,
  calleeOf,
  checkArgumentCount,
  guestFunction,
  onGuestStack,
} from "../calls/callee.js";
import { ALLOCATED, allocatedAt, noRoom } from "../calls/pages.js";
import { parseSignature } from "../calls/signature.js";
import { bytesToCopy, fromScalar, isCopied, toAllocation, toScalar } from "../calls/values.js";
import type { Address, GuestFunction, LinkedGuest } from "../types.js";
import { CpuGuest, type GuestCore, guestFault } from "./core.js";
import { findDefinition } from "./symbols.js";

export interface ComponentParts {
  readonly core: GuestCore;
  readonly component: Component;
  readonly loop: RunLoop;
  readonly callbackAddress: CallbackAddress;
}

export class ComponentGuest extends CpuGuest implements LinkedGuest {
  readonly #parts: ComponentParts;

  constructor(parts: ComponentParts) {
    super(parts.core);
    this.#parts = parts;
  }

  symbol(name: string): bigint {
    this.#parts.core.live();
    return findDefinition(this.#parts.component.objects, name).address;
  }

  function<S extends string>(text: S, address?: Address): GuestFunction<S> {
    const { core, component } = this.#parts;
    core.live();
    const callee = calleeOf(parseSignature(text), address, core.architecture, component.objects, (name) =>
      this.symbol(name),
    );
    return guestFunction(callee, {
      call: (_, given) => this.#call(callee, given),
      callAsync: (_, given) => new Promise((resolve) => resolve(this.#call(callee, given))),
    });
  }

  allocate(content: number | bigint | string | ArrayBufferView): bigint {
    const { memory } = this.#parts.core.live();
    const { size: asked, bytes } = toAllocation(content);
    const size = alignUp(Math.max(asked, 1));
    // A page stays free on either side, so that `free` can tell where it ends.
    const room = memory.regions.findFree(size + 2 * PAGE_SIZE, { from: DEFAULT_BASE, to: WINDOW_SIZE });
    if (room === undefined) throw noRoom(size);
    memory.map(room + PAGE_SIZE, size, READ | WRITE, ALLOCATED);
    if (bytes) memory.write(room + PAGE_SIZE, bytes);
    return BigInt(room + PAGE_SIZE);
  }

  free(given: Address): void {
    const { memory } = this.#parts.core.live();
    const address = toAddress(given);
    if (address === 0n) return;
    const pages = allocatedAt(memory, address);
    memory.unmap(pages.start, pages.size);
  }

  #call(callee: Callee, given: readonly unknown[]): unknown {
    const { core, component, callbackAddress } = this.#parts;
    const { name, address, signature, layout } = callee;
    checkArgumentCount(callee, given);
    const cpu = core.betweenInstructions(`call ${name}`);
    const { stackPointer, redZone } = cpu.isa.convention;
    const interrupted = cpu.save();
    const copies = new Map<bigint, string | ArrayBufferView>();
    component.callsUnderWay++;
    try {
      const values = signature.parameters.map((type, index): ScalarValue => {
        const value = given[index];
        if (isCopied(type, value)) {
          const copy = this.allocate(bytesToCopy(type, value));
          copies.set(copy, value);
          return copy;
        }
        const callback = type === "ptr" ? callbackAddress(value) : undefined;
        return callback ?? toScalar(type, value, callee.wordBytes, () => `argument ${index + 1} of ${name}`);
      });
      const stackTop = Number(cpu.get(stackPointer)) - redZone;
      layout.enter(cpu, address, values, stackTop, BigInt(component.returnAddress));
      this.#runToReturn(name);
      for (const [copy, value] of copies)
        if (typeof value !== "string") cpu.memory.readInto(copy, bytesOf(value));
      return fromScalar(signature.result, layout.readResult(cpu), cpu.memory);
    } catch (error) {
      throw onGuestStack(callee, error);
    } finally {
      component.callsUnderWay--;
      cpu.restore(interrupted);
      for (const copy of copies.keys()) this.free(copy);
    }
  }

  #runToReturn(name: string): void {
    const { core, component, loop } = this.#parts;
    const { cpu, runner } = core;
    let hasReturned = false;
    loop.run({
      name,
      isReached: () => hasReturned,
      step(budget): undefined {
        const stop = runner.run(cpu, budget);
        if (stop.kind === "fault" && !(hasReturned = component.isReturn(stop.fault)))
          throw guestFault(stop.fault, cpu.pc);
        const outcome = stop.kind === "system-call" ? component.systemCall() : undefined;
        // Only the log gives a promise here, and a synchronous call does not wait for its output.
        if (outcome instanceof Promise) outcome.catch(() => {});
        else if (outcome) throw new ElfhostError("GUEST_EXITED", `${name} has ended the component`);
      },
    });
  }
}
