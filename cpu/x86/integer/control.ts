import type { Value } from "../../ir/block.js";
import { add, and, eqz, ltS, ne, or, select, sub } from "../../ir/expressions.js";
import { byte, define, type X86Definition, type X86Semantics } from "../definition.js";
import { condition, conditionNames, flag } from "../flags.js";
import type { LiftContext } from "../lift-context.js";
import type { X86Operand } from "../operand.js";
import { signed } from "../sized.js";
import { gpr, RBP, rbp, RCX, RSP, rsp } from "../slots.js";
import { enter } from "./enter.js";

// A 66 prefix on a near branch cuts the target to 16 bits. 64-bit mode ignores it, as on Intel's CPUs but not AMD's.

function branch({ b, size }: LiftContext, isTaken: Value, target: X86Operand): void {
  if (size === 2) b.jump(select(isTaken, target.read(), b.following()));
  else b.branch(isTaken, target.read());
}

const call: X86Semantics = (c, target) => {
  const address = target.read();
  c.push(c.size, c.b.following());
  c.b.call(address);
};

const jump: X86Semantics = ({ b }, target) => b.jump(target.read());

/** `zero` is what ZF must be, if anything. */
function loop(zero?: boolean): X86Semantics {
  return (c, target) => {
    const { b } = c;
    const counter = c.register(RCX, c.instruction.addressSize);
    const count = sub(counter.read(), 1);
    counter.write(count);
    const goesOn = ne(count, 0);
    branch(c, zero === undefined ? goesOn : and(goesOn, zero ? flag(b, "ZF") : eqz(flag(b, "ZF"))), target);
  };
}

function conditionalJumps(name: string, code: number): X86Definition[] {
  const semantics: X86Semantics = (c, target) => branch(c, condition(c.b, code), target);
  return [
    define(`j${name}`, `${byte(0x70 + code)} f64`, "Jb", semantics),
    define(`j${name}`, `0F ${byte(0x80 + code)} f64`, "Jz", semantics),
  ];
}

const push: X86Semantics = (c, source) =>
  c.push(c.size, source.kind === "immediate" ? source.signExtended : source.read());

const pop: X86Semantics = (c, target) => {
  const value = c.pop(c.size);
  // An address that involves rsp sees it after the pop.
  (target.kind === "memory" ? c.memory(c.size, c.inSegment(c.effectiveAddress())) : target).write(value);
};

const FIRST_EIGHT = [0, 1, 2, 3, 4, 5, 6, 7];

const pushAll: X86Semantics = (c) =>
  FIRST_EIGHT.map((index) => c.register(index, c.size).read()).forEach((value) => c.push(c.size, value));

const popAll: X86Semantics = (c) => {
  for (const index of FIRST_EIGHT.toReversed()) {
    if (index === RSP) c.moveStack(c.size);
    else c.register(index, c.size).write(c.pop(c.size));
  }
};

const checkBounds: X86Semantics = (c, index, { address }) => {
  const bounds = [address, add(address, c.size)].map((at) => c.memory(c.size, at));
  const [value, least, most] = [index, ...bounds].map((it) => signed(c.size, it.read()));
  c.b.trapIf(or(ltS(value, least), ltS(most, value)), "protection", "bound: the index is out of range");
};

export const controlInstructions = (): X86Definition[] => [
  ...conditionNames.flatMap(conditionalJumps),
  define("jmp", "EB f64", "Jb", jump),
  define("jmp", "E9 f64", "Jz", jump),
  define("jmp", "FF /4 f64", "Ev", jump),
  define("call", "E8 f64", "Jz", call),
  define("call", "FF /2 f64", "Ev", call),
  define("ret", "C3 f64", "", (c) => c.b.return(c.pop(c.size))),
  define("ret", "C2 f64", "Iw", (c, { immediate }) => {
    c.b.return(c.pop(c.size));
    c.moveStack(Number(immediate & 0xffffn));
  }),
  define("loopne", "E0 f64", "Jb", loop(false)),
  define("loope", "E1 f64", "Jb", loop(true)),
  define("loop", "E2 f64", "Jb", loop()),
  define("jrcxz", "E3 f64", "Jb", (c, target) => branch(c, eqz(c.narrow(c.b.get(gpr[RCX]))), target)),
  define("push", "50 d64", "Zv", push),
  define("push", "FF /6 d64", "Ev", push),
  define("push", "6A d64", "Ib", push),
  define("push", "68 d64", "Iz", push),
  define("pop", "58 d64", "Zv", pop),
  define("pop", "8F /0 d64", "Ev", pop),
  define("pusha/pushad/pushaq", "60 i64", "", pushAll),
  define("popa/popad/popaq", "61 i64", "", popAll),
  define("bound", "62 i64", "Gv M", checkBounds),
  define("into", "CE i64", "", ({ b }) => b.trapIf(flag(b, "OF"), "protection", "into: an overflow")),
  define("enter", "C8 d64", "Iw Ib", enter),
  define("leave", "C9 d64", "", (c) => {
    c.b.set(rsp, c.b.get(rbp));
    c.register(RBP, c.size).write(c.pop(c.size));
  }),
];
