import { add, and, eqz, ne, sub } from "../../ir/expressions.js";
import { byte, define, type X86Definition, type X86Semantics } from "../definition.js";
import { condition, conditionNames, flag } from "../flags.js";
import { gpr, RBP, rbp, RCX, rsp } from "../slots.js";
import { enter } from "./enter.js";

// A 66 prefix on a near branch is ignored, as on Intel's CPUs. AMD's would cut the target to 16 bits.

const call: X86Semantics = (c, target) => {
  const address = target.read();
  c.push(8, c.b.following());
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
    b.branch(
      zero === undefined ? goesOn : and(goesOn, zero ? flag(b, "ZF") : eqz(flag(b, "ZF"))),
      target.read(),
    );
  };
}

function conditionalJumps(name: string, code: number): X86Definition[] {
  const semantics: X86Semantics = ({ b }, target) => b.branch(condition(b, code), target.read());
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

export const controlInstructions = (): X86Definition[] => [
  ...conditionNames.flatMap(conditionalJumps),
  define("jmp", "EB f64", "Jb", jump),
  define("jmp", "E9 f64", "Jz", jump),
  define("jmp", "FF /4 f64", "Ev", jump),
  define("call", "E8 f64", "Jz", call),
  define("call", "FF /2 f64", "Ev", call),
  define("ret", "C3 f64", "", (c) => c.b.return(c.pop(8))),
  define("ret", "C2 f64", "Iw", (c, { immediate }) => {
    c.b.return(c.pop(8));
    c.b.set(rsp, add(c.b.get(rsp), immediate & 0xffffn));
  }),
  define("loopne", "E0 f64", "Jb", loop(false)),
  define("loope", "E1 f64", "Jb", loop(true)),
  define("loop", "E2 f64", "Jb", loop()),
  define("jrcxz", "E3 f64", "Jb", (c, target) => c.b.branch(eqz(c.narrow(c.b.get(gpr[RCX]))), target.read())),
  define("push", "50 d64", "Zv", push),
  define("push", "FF /6 d64", "Ev", push),
  define("push", "6A d64", "Ib", push),
  define("push", "68 d64", "Iz", push),
  define("pop", "58 d64", "Zv", pop),
  define("pop", "8F /0 d64", "Ev", pop),
  define("enter", "C8 d64", "Iw Ib", enter),
  define("leave", "C9 d64", "", (c) => {
    c.b.set(rsp, c.b.get(rbp));
    c.register(RBP, c.size).write(c.pop(c.size));
  }),
];
