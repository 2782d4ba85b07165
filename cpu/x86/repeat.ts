import { PAGE_SIZE, pageOffset, wrapAddress } from "../../memory/page.js";
import { argument, defineHelper, type Helper, type HelperContext } from "../ir/helper.js";
import type { Slot } from "../ir/types.js";
import { bit, writeFlagsOfSubtraction } from "./flags.js";
import { controlFlags, flagsKind, flagsLeft, flagsRight, rax, rcx, rdi, rsi } from "./slots.js";

// The string instructions with a REP prefix. Each works a page at a time and brings the registers up to date after
// each piece, so a fault finds them at the element that it hit, and the instruction can go on from there.

const [SIZE, ADDRESS_SIZE, SOURCE_BASE, WHILE_EQUAL, WORD_BYTES] = [0, 1, 2, 3, 4].map(argument);

/** One repeated instruction in progress. */
class RepLoop {
  readonly size: number;
  readonly backwards: boolean;
  private readonly addressBits: number;

  constructor(
    private readonly context: HelperContext,
    private readonly pointers: readonly Slot[],
  ) {
    const { state } = context;
    this.size = state.getUint32(SIZE, true);
    this.addressBits = 8 * state.getUint32(ADDRESS_SIZE, true);
    this.backwards = (state.getUint32(controlFlags.address, true) & (1 << bit.DF)) !== 0;
  }

  address(pointer: Slot): bigint {
    const { state } = this.context;
    const base = pointer === rsi ? state.getBigUint64(SOURCE_BASE, true) : 0n;
    return wrapAddress(base + this.register(pointer), state.getUint32(WORD_BYTES, true));
  }

  /** How many elements come next without a pointer leaving its page: at least one, unless none are left. */
  piece(): number {
    const { size } = this;
    const room = this.pointers.map((pointer) => {
      const offset = pageOffset(this.address(pointer));
      // A pointer of 16 bits may wrap in the middle of a page.
      if (offset + size > PAGE_SIZE || this.addressBits === 16) return 1;
      return Math.floor((this.backwards ? offset + size : PAGE_SIZE - offset) / size);
    });
    const count = Math.min(Number(this.register(rcx)), ...room);
    if (count > 0) this.context.mayPause();
    // Whoever watches memory sees each element.
    const isWatched = (pointer: Slot): boolean =>
      this.context.memory.isWatched(this.start(pointer, count), count * size);
    return count > 1 && this.pointers.some(isWatched) ? 1 : count;
  }

  /** The lowest address of the next `count` elements. */
  start(pointer: Slot, count: number): bigint {
    return this.address(pointer) - BigInt(this.backwards ? (count - 1) * this.size : 0);
  }

  /** The next `count` elements, in address order. */
  read(pointer: Slot, count: number): Uint8Array {
    return this.context.memory.read(this.start(pointer, count), count * this.size);
  }

  advance(count: number): void {
    const add = (slot: Slot, amount: number): void => {
      const sum = BigInt.asUintN(this.addressBits, this.register(slot) + BigInt(amount));
      if (this.addressBits === 16) this.context.state.setUint16(slot.address, Number(sum), true);
      else this.context.state.setBigUint64(slot.address, sum, true);
    };
    this.context.repetitions++;
    add(rcx, -count);
    for (const pointer of this.pointers) add(pointer, count * (this.backwards ? -this.size : this.size));
  }

  private register(slot: Slot): bigint {
    return BigInt.asUintN(this.addressBits, this.context.state.getBigUint64(slot.address, true));
  }
}

function accumulator(state: DataView, size: number): Uint8Array {
  return new Uint8Array(state.buffer, rax.address, size);
}

/** Repeats the first `size` bytes to the end. */
function replicate(bytes: Uint8Array, size: number): void {
  for (let done = size; done < bytes.length; done *= 2) bytes.copyWithin(done, 0, done);
}

/**
 * Compilers clear and copy structures this way, so the usual case takes no BigInt: forwards, with no override,
 * within a page's length of the window. Returns whether it was that case.
 */
function quickly({ state, memory }: HelperContext, copies: boolean): boolean {
  const low = (address: number): number => state.getUint32(address, true);
  const high = (address: number): number => low(address + 4);
  if ((low(rcx.address) | high(rcx.address)) === 0) return true;
  const unusual = high(rcx.address) | high(rdi.address) | (low(controlFlags.address) & (1 << bit.DF));
  const size = low(SIZE);
  const length = low(rcx.address) * size;
  const to = low(rdi.address);
  if (unusual !== 0 || low(ADDRESS_SIZE) === 2 || !memory.window.canWrite(to, length)) return false;
  const { all } = memory.window;
  if (copies) {
    const from = low(rsi.address);
    const isPlain = (high(rsi.address) | low(SOURCE_BASE) | high(SOURCE_BASE)) === 0;
    if (!isPlain || !memory.window.canRead(from, length) || (to > from && to < from + length)) return false;
    all.copyWithin(to, from, from + length);
    state.setUint32(rsi.address, from + length, true);
  } else {
    const value = state.getUint8(rax.address);
    for (let i = 1; i < size; i++) if (state.getUint8(rax.address + i) !== value) return false;
    all.fill(value, to, to + length);
  }
  state.setUint32(rdi.address, to + length, true);
  state.setUint32(rcx.address, 0, true);
  return true;
}

export const repeatedMove = defineHelper({
  name: "rep movs",
  writes: [rcx, rsi, rdi],
  run(context) {
    if (quickly(context, true)) return;
    const walk = new RepLoop(context, [rsi, rdi]);
    for (let count; (count = walk.piece()) > 0; walk.advance(count)) {
      // Where the target lies ahead of the source, later elements read what earlier ones wrote.
      const lead = Number(walk.address(rdi) - walk.address(rsi)) * (walk.backwards ? -1 : 1);
      if (lead > 0) count = Math.min(count, Math.max(1, Math.floor(lead / walk.size)));
      context.memory.write(walk.start(rdi, count), walk.read(rsi, count));
    }
  },
});

export const repeatedStore = defineHelper({
  name: "rep stos",
  writes: [rcx, rdi],
  run(context) {
    if (quickly(context, false)) return;
    const walk = new RepLoop(context, [rdi]);
    for (let count; (count = walk.piece()) > 0; walk.advance(count)) {
      const bytes = new Uint8Array(count * walk.size);
      bytes.set(accumulator(context.state, walk.size));
      replicate(bytes, walk.size);
      context.memory.write(walk.start(rdi, count), bytes);
    }
  },
});

export const repeatedLoad = defineHelper({
  name: "rep lods",
  writes: [rcx, rsi, rax],
  run(context) {
    const walk = new RepLoop(context, [rsi]);
    for (let count; (count = walk.piece()) > 0; walk.advance(count)) {
      const bytes = walk.read(rsi, count);
      if (walk.size === 4) context.state.setBigUint64(rax.address, 0n, true);
      accumulator(context.state, walk.size).set(
        walk.backwards ? bytes.subarray(0, walk.size) : bytes.subarray(-walk.size),
      );
    }
  },
});

function integerAt(bytes: Uint8Array, at: number, size: number): bigint {
  return bytes.subarray(at, at + size).reduceRight((value, next) => (value << 8n) | BigInt(next), 0n);
}

/** CMPS if the pointers include rsi, and otherwise SCAS. A fault leaves the flags as they were. */
function comparing(name: string, pointers: readonly Slot[]): Helper {
  return defineHelper({
    name,
    writes: [rcx, ...pointers, flagsKind, flagsLeft, flagsRight],
    run(context) {
      const { state } = context;
      const walk = new RepLoop(context, pointers);
      const { size } = walk;
      const whileEqual = state.getUint32(WHILE_EQUAL, true) !== 0;
      const scans = !pointers.includes(rsi);
      let last: [left: bigint, right: bigint] | undefined;
      for (let count, goesOn = true; goesOn && (count = walk.piece()) > 0;) {
        const left = scans ? accumulator(state, size) : walk.read(rsi, count);
        const right = walk.read(rdi, count);
        let done = 0;
        let at = 0;
        for (; goesOn && done < count; done++) {
          at = (walk.backwards ? count - 1 - done : done) * size;
          let equal = true;
          for (let i = 0; i < size; i++) equal &&= left[scans ? i : at + i] === right[at + i];
          goesOn = equal === whileEqual;
        }
        last = [integerAt(left, scans ? 0 : at, size), integerAt(right, at, size)];
        walk.advance(done);
      }
      if (last !== undefined) writeFlagsOfSubtraction(state, size, ...last);
    },
  });
}

export const repeatedCompare = comparing("rep cmps", [rsi, rdi]);
export const repeatedScan = comparing("rep scas", [rdi]);
