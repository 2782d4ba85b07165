import { WINDOW_BASE } from "../../memory/window.js";
import {
  type Block,
  type CallEffect,
  type SideEffect,
  exitOperand,
  type MemoryEffect,
  use,
  useOperands,
  type Value,
  type SlotWrite,
} from "../ir/block.js";
import { argument } from "../ir/helper.js";
import { operation } from "../ir/operations.js";
import { sizeOf, type Slot } from "../ir/types.js";
import { control, RESULT } from "../layout.js";
import { emitOutsideWindow, FUEL, host } from "../protocol.js";
import { trapIndex } from "../traps.js";
import { type WasmCode, wasm } from "../wasm/code.js";
import type { Deferral, FlowState } from "./flow-state.js";
import type { Locals } from "./locals.js";
import { type PlannedAction, planBlock } from "./plan.js";

const SHUFFLE = operation("i8x16.shuffle");

/** Leaves for the interpreter at `pc`, `unpaid` instructions after the fuel's last update, if `condition` leaves 1. */
export type Bail = (
  pc: bigint,
  unpaid: number,
  deferral: Deferral | undefined,
  condition: () => void,
) => void;

/** Leaves a slot's value on the stack and in its local. */
export function emitSlot(code: WasmCode, locals: Locals, flow: FlowState, slot: Slot): WasmCode {
  const local = locals.ofSlot(slot);
  if (flow.loaded.has(slot)) return code.get(local);
  flow.loaded.add(slot);
  return code.loadFrom(slot.type, slot.address).tee(local);
}

export function emitDeferredStores(code: WasmCode, locals: Locals, slots: readonly Slot[]): void {
  for (const slot of slots) code.i32(slot.address).get(locals.ofSlot(slot)).store(slot.type);
}

/** Writes the WebAssembly for one block up to its exit, and brings `flow` to that point. */
export class BlockWriter {
  private checkpoint = 0;

  constructor(
    private readonly code: WasmCode,
    private readonly locals: Locals,
    private readonly bail: Bail,
    private readonly block: Block,
    private readonly flow: FlowState,
  ) {
    const actions = planBlock(block, flow);
    for (const action of actions) {
      if (action.kind === "checkpoint") for (const write of action.writes) use(write.value);
      else if (action.kind === "check") use(action.base);
      else useOperands(action.effect);
    }
    const exitValue = exitOperand(block.exit);
    if (exitValue !== undefined) use(exitValue);
    for (const action of actions) this.action(action);
    flow.unpaid += block.instructions.length;
  }

  /** Leaves a value on the stack. A pure one is computed at its first use, and kept in a local if it has more. */
  push(value: Value, below = 0): WasmCode {
    const { code } = this;
    if (value.location >= 0) {
      code.get(value.location);
    } else if (value.constant !== undefined) {
      code.constant(value.type, value.constant);
    } else if (value.slot !== undefined) {
      emitSlot(code, this.locals, this.flow, value.slot);
    } else if (value.operation !== undefined) {
      const pattern = value.operation === SHUFFLE ? value.operands[2] : undefined;
      for (const operand of pattern === undefined ? value.operands : value.operands.slice(0, 2))
        this.push(operand, below++);
      if (below > this.locals.operands) this.locals.operands = below;
      code.append(value.operation.code);
      if (pattern !== undefined) code.littleEndian(pattern.constant as bigint, sizeOf.v128);
      if (value.uses > 1) code.tee((value.location = this.locals.take(value.type)));
    }
    this.consume(value);
    return code;
  }

  private consume(value: Value): void {
    if (--value.uses === 0 && value.location >= 0) this.locals.release(value.location);
  }

  /** Computes a value now, into a temporary of its own. That does not count as a use. */
  private hold(value: Value): number {
    if (value.location < 0) {
      value.uses++;
      this.push(value);
      if (value.location >= 0) this.code.byte(wasm.drop);
      else this.code.set((value.location = this.locals.take(value.type)));
    }
    return value.location;
  }

  /** Takes an effect's result from the stack. */
  private define(value: Value): void {
    if (value.uses === 0) this.code.byte(wasm.drop);
    else this.code.set((value.location = this.locals.take(value.type)));
  }

  private action(action: PlannedAction): void {
    switch (action.kind) {
      case "checkpoint":
        for (const write of action.writes) this.write(write);
        this.checkpoint = action.index;
        return;
      case "check": {
        const { from, to, write } = action.range;
        const base = this.hold(action.base);
        this.bailIf(() => emitOutsideWindow(this.code, base, from, to, write));
        return this.consume(action.base);
      }
      case "effect":
        return this.effect(action.effect, action.careful);
    }
  }

  private write({ slot, value, replaces }: SlotWrite): void {
    const { code, flow } = this;
    const unchanged =
      value.constant === undefined
        ? value === replaces && value.location < 0
        : value.constant === flow.constants.get(slot);
    if (unchanged) return this.consume(value);
    const isDeferred = flow.deferral?.slots.includes(slot);
    if (!isDeferred) code.i32(slot.address);
    this.push(value);
    if (replaces !== undefined && replaces.uses > 0) this.hold(replaces);
    if (isDeferred) code.set(this.locals.ofSlot(slot));
    else code.tee(this.locals.ofSlot(slot)).store(slot.type);
    flow.loaded.add(slot);
    if (value.constant === undefined) flow.constants.delete(slot);
    else flow.constants.set(slot, value.constant);
  }

  private effect(effect: SideEffect, careful: boolean): void {
    if (careful) emitDeferredStores(this.code, this.locals, this.flow.deferral?.slots ?? []);
    switch (effect.kind) {
      case "load":
      case "store":
        if (careful) this.carefulAccess(effect);
        else this.directAccess(effect);
        if (effect.kind === "load") this.define(effect.value);
        return;
      case "call":
        return this.call(effect);
      case "hold":
        if (effect.value.uses > 0) this.hold(effect.value);
        return;
      case "trap":
        if (!careful) return this.bailIf(() => this.push(effect.condition));
        this.push(effect.condition).if();
        this.callHost(host.trap, trapIndex(effect.trap, effect.message)).end();
        return;
      case "bail":
        return this.bailIf(() => this.push(effect.condition));
    }
  }

  private directAccess({ kind, format, base, offset, value }: MemoryEffect): void {
    this.push(base).byte(wasm.wrap);
    if (kind === "store") this.push(value);
    this.code.access(format[kind], WINDOW_BASE + offset);
  }

  private carefulAccess(access: MemoryEffect): void {
    const { code } = this;
    const { kind, format, offset, unless } = access;
    const base = this.hold(access.base);
    const stored = kind === "store" ? this.hold(access.value) : undefined;
    if (unless !== undefined) this.push(unless).byte(wasm.i32Eqz).if();
    emitOutsideWindow(code, base, Math.min(offset, 0), offset + format.size, kind === "store");
    code.if(kind === "load" ? format.type : undefined);
    code.i32(argument(0)).get(base).i64(offset).byte(wasm.i64Add).store("i64");
    if (stored !== undefined) code.i32(RESULT).get(stored).access(format.store, 0);
    this.callHost(host[kind], format.size);
    if (kind === "load") code.i32(RESULT).access(format.load, 0);
    code.else();
    this.directAccess(access);
    code.end();
    if (unless !== undefined) code.end();
  }

  private call({ helper, operands, result, shortcut }: CallEffect): void {
    const { code } = this;
    if (shortcut !== undefined) {
      // What is first computed in one arm would be missing after the other.
      for (const value of [...operands, shortcut.value]) this.hold(value);
      this.push(shortcut.ok).if(result.type);
      this.push(shortcut.value).else();
    }
    operands.forEach((operand, i) => {
      code.i32(argument(i));
      this.push(operand).store(operand.type);
    });
    this.callHost(host.helper, helper.index).loadFrom(result.type, RESULT);
    if (shortcut !== undefined) code.end();
    this.define(result);
    for (const slot of helper.writes) {
      this.flow.loaded.delete(slot);
      this.flow.constants.delete(slot);
      if (this.flow.deferral?.slots.includes(slot))
        emitSlot(code, this.locals, this.flow, slot).byte(wasm.drop);
    }
  }

  private callHost(index: number, parameter: number): WasmCode {
    const { code } = this;
    code.i32(control.pc).i64(this.block.instructions[this.checkpoint].pc).store("i64");
    code
      .i32(control.fuel)
      .get(FUEL)
      .plus(-(this.flow.unpaid + this.checkpoint))
      .store("i32");
    return code.i32(parameter).call(index);
  }

  private bailIf(condition: () => void): void {
    this.bail(
      this.block.instructions[this.checkpoint].pc,
      this.flow.unpaid + this.checkpoint,
      this.flow.deferral,
      condition,
    );
  }
}
