import type { X86Definition } from "../../cpu/x86/definition.js";
import { RSP } from "../../cpu/x86/slots.js";
import { PAGE_SIZE } from "../../memory/page.js";
import { type Choices, encode, littleEndian } from "./encode.js";
import { flagsRead, flagsTested, undefinedAfter } from "./flag-effects.js";
import { is64Bit } from "./mode.js";
import { onRealCpu } from "./native.js";
import { DATA, READ_ONLY, State } from "./state.js";
import type { QuickRandom } from "./random.js";
import { newCodeAddress, type Trial } from "./trial.js";

/** r14, or edi, points into the first page of data. The stack, and words that only the program's frame uses, are in the second. */
export const POINTER = is64Bit ? 14 : 7;
export const PRIVATE = DATA + PAGE_SIZE + 1024;
const FREE_REGISTERS = [0, 0, 1, 1, 2, 3, 5, 6, ...(is64Bit ? [7, 8, 9, 15] : [])];

/** Builds code that never reads a flag which the manuals leave undefined. */
export class Program {
  readonly code: number[] = [];
  /** The flags that may be undefined here. */
  unknown = 0;
  private readonly unknownAt = new Map<number, number>();

  constructor(readonly random: QuickRandom) {}

  bytes(...bytes: number[]) {
    this.unknownAt.set(this.code.length, this.unknown);
    this.code.push(...bytes);
  }

  /** Some form of a row, unless that would read an undefined flag or give an undefined result. */
  add(row: X86Definition, choices: Partial<Choices> = {}) {
    const { random } = this;
    const form = encode(row, random, {
      address: 0,
      plain: true,
      reg: random.pick(FREE_REGISTERS),
      rm: random.pick(FREE_REGISTERS),
      // A bit's position in a register could reach anywhere.
      memory: !/^bt|^xchg/.test(row.mnemonic) && random.chance(0.25),
      base: random.chance(0.7) ? POINTER : undefined,
      size: /^(sh[lr]d|bswap)$/.test(row.mnemonic) ? random.pick([4, 8]) : undefined,
      ...choices,
      // qemu clears the upper half of the target for a source of zero.
      ...(!onRealCpu && /^bs[fr]/.test(row.mnemonic) && { size: 8 }),
    });
    if (flagsRead(form) & this.unknown) return;
    this.bytes(...form.bytes);
    this.unknown = undefinedAfter(form, this.unknown);
  }

  canTest(condition: number) {
    return (flagsTested(condition) & this.unknown) === 0;
  }

  /** A jump, a call or a Jcc whose target comes later. Call the result there. */
  forward(...opcode: number[]) {
    this.bytes(...opcode, 0, 0, 0, 0);
    const [from, unknown] = [this.code.length, this.unknown];
    return (fallsThrough = true) => {
      this.code.splice(from - 4, 4, ...littleEndian(this.code.length - from, 4));
      this.unknown = fallsThrough ? this.unknown | unknown : unknown;
    };
  }

  backward(target: number, ...opcode: number[]) {
    this.bytes(...opcode, ...littleEndian(target - (this.code.length + opcode.length + 4), 4));
  }

  /** Either of two pieces of code, by a condition. */
  choose(condition: number, ifFalse: () => void, ifTrue: () => void) {
    const other = this.forward(0x0f, 0x80 + condition);
    ifFalse();
    const end = this.forward(0xe9);
    other(false);
    ifTrue();
    end();
  }

  trial(name: string, startCount: number): Trial {
    const { random, code } = this;
    const starts = Array.from({ length: startCount }, () => {
      const state = State.random(random);
      const common = random.integer(8);
      for (const n of new Set(FREE_REGISTERS))
        state.setGpr(n, random.chance(0.2) ? common : random.integer(8), random.pick([1, 2, 4, 8, 8]));
      state.setGpr(RSP, READ_ONLY - 64);
      state.setGpr(POINTER, DATA + random.between(64, PAGE_SIZE));
      return state;
    });
    const address = newCodeAddress(code.length);
    const mask = (actual, expected) => {
      const unknown = this.unknownAt.get(expected.pc - address) ?? this.unknown;
      for (const outcome of [actual, expected]) outcome.rflags &= ~unknown;
    };
    return { name, address, code, starts, mask };
  }
}

/** The ModRM and SIB bytes and the displacement for a fixed address. */
export const absolute = (reg: number, address: number) => [(reg << 3) | 4, 0x25, ...littleEndian(address, 4)];
