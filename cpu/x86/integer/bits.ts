import type { Value } from "../../ir/block.js";
import {
  add,
  and,
  byteSwap,
  clz,
  ctz,
  eqz,
  ne,
  not,
  or,
  popcnt,
  select,
  shl,
  shrS,
  shrU,
  sub,
  xor,
} from "../../ir/expressions.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { flag, setFlags, setFlagsOfLogic } from "../flags.js";
import { resize, signed64, sized } from "../sized.js";
import { gpr } from "../slots.js";

type BitUpdate = (value: Value, mask: Value) => Value;

function bitTest(change: BitUpdate | undefined): X86Semantics {
  return (c, target, position) => {
    const { b } = c;
    const { size } = target;
    const index = position.read();
    if (target.kind === "memory" && position.kind !== "immediate") {
      // A position in a register reaches beyond the operand, in both directions.
      const distance = and(shrS(signed64(size, index), 3), -size);
      target = c.memory(size, c.inSegment(c.narrow(add(c.effectiveAddress(), distance))));
    }
    const value = target.read();
    const mask = shl(sized(size, 1), and(index, 8 * size - 1));
    // The other four flags are undefined.
    setFlags(b, { CF: ne(and(value, mask), 0), ZF: flag(b, "ZF") });
    if (change !== undefined) target.write(change(value, mask));
  };
}

const bitTests: readonly [name: string, opcode: string, change: BitUpdate | undefined][] = [
  ["bt", "A3", undefined],
  ["bts", "AB", or],
  ["btr", "B3", (value, mask) => and(value, not(mask))],
  ["btc", "BB", xor],
];

/** A source of zero leaves all of the target as it was, which programs rely on. Only ZF is defined. */
function bitScan(find: (value: Value) => Value): X86Semantics {
  return ({ b }, target, source) => {
    const value = source.read();
    const slot = gpr[target.index];
    const before = b.get(slot);
    target.write(find(value));
    b.set(slot, select(eqz(value), before, b.get(slot)));
    setFlagsOfLogic(b, target.size, value);
  };
}

function zeroCount(count: (size: number, value: Value) => Value): X86Semantics {
  return ({ b }, target, source) => {
    const value = source.read();
    const result = count(target.size, value);
    target.write(result);
    setFlags(b, { CF: eqz(value), ZF: eqz(result) });
  };
}

export const bitInstructions = (): X86Definition[] => [
  ...bitTests.flatMap(([name, opcode, change], n) => {
    const lock = change === undefined ? "" : " lock";
    return [
      define(name, `0F ${opcode}${lock}`, "Ev Gv", bitTest(change)),
      define(name, `0F BA /${4 + n}${lock}`, "Ev Ib", bitTest(change)),
    ];
  }),
  define("bsf", "0F BC", "Gv Ev", bitScan(ctz)),
  define(
    "bsr",
    "0F BD",
    "Gv Ev",
    bitScan((value) => xor(clz(value), value.type === "i64" ? 63 : 31)),
  ),
  // Compilers emit these as `rep bsf` and `rep bsr` only where both readings agree, so the newer one is always right.
  define(
    "tzcnt",
    "F3 0F BC",
    "Gv Ev",
    zeroCount((size, value) => ctz(size === 2 ? or(value, 1 << 16) : value)),
  ),
  define(
    "lzcnt",
    "F3 0F BD",
    "Gv Ev",
    zeroCount((size, value) => sub(clz(value), size === 2 ? 16 : 0)),
  ),
  define("popcnt", "F3 0F B8", "Gv Ev", ({ b }, target, source) => {
    const value = source.read();
    target.write(popcnt(value));
    setFlags(b, { ZF: eqz(value) });
  }),
  // The result for a word is undefined; CPUs clear it.
  define("bswap", "0F C8", "Zv", (_, target) => {
    const { size } = target;
    target.write(size === 2 ? 0 : shrU(byteSwap(resize(8, target.read())), 64 - 8 * size));
  }),
];
