import type { Value } from "../ir/block.js";
import { add, and, i32, i64, ne, select } from "../ir/expressions.js";
import type { Helper } from "../ir/helper.js";
import { byte, define, type X86Definition, type X86Semantics } from "./definition.js";
import { bit, setFlagsOfSubtraction } from "./flags.js";
import type { LiftContext } from "./lift-context.js";
import type { X86Operand } from "./operand.js";
import { repeatedCompare, repeatedLoad, repeatedMove, repeatedScan, repeatedStore } from "./repeat.js";
import { controlFlags, gpr, RAX, rcx, RDI, RSI } from "./slots.js";

/** The element at rsi or rdi. The register moves past it. Only the source can have a segment override. */
function element(c: LiftContext, pointer: number, size: number): X86Operand {
  const { b } = c;
  const address = c.narrow(b.get(gpr[pointer]));
  const step = select(and(b.get(controlFlags), 1 << bit.DF), i64(-size), size);
  c.register(pointer, c.instruction.addressSize).write(add(address, step));
  return c.memory(size, pointer === RSI ? c.inSegment(address) : address);
}

const source = (c: LiftContext, size: number): Value => element(c, RSI, size).read();

type Iteration = (c: LiftContext, size: number) => void;

const operations: readonly [name: string, opcode: number, once: Iteration, repeated: Helper][] = [
  ["movs", 0xa4, (c, size) => element(c, RDI, size).write(source(c, size)), repeatedMove],
  [
    "cmps",
    0xa6,
    (c, size) => setFlagsOfSubtraction(c.b, size, source(c, size), element(c, RDI, size).read()),
    repeatedCompare,
  ],
  ["stos", 0xaa, (c, size) => element(c, RDI, size).write(c.register(RAX, size).read()), repeatedStore],
  ["lods", 0xac, (c, size) => c.register(RAX, size).write(source(c, size)), repeatedLoad],
  [
    "scas",
    0xae,
    (c, size) => setFlagsOfSubtraction(c.b, size, c.register(RAX, size).read(), element(c, RDI, size).read()),
    repeatedScan,
  ],
];

export const stringInstructions = (): X86Definition[] =>
  operations.flatMap(([name, opcode, once, repeated]) => {
    const semantics: X86Semantics = (c) => {
      const { repeat, addressSize } = c.instruction;
      const size = c.instruction.opcode & 1 ? c.size : 1;
      if (repeat === undefined) return once(c, size);
      const readsSource = (): Value => (/^(stos|scas)$/.test(name) ? i32(0) : ne(c.narrow(c.b.get(rcx)), 0));
      c.b.callHelper(
        repeated,
        i32(size),
        i32(addressSize),
        c.inSegment(i64(0), readsSource),
        i32(Number(repeat === "F3")),
        i32(c.b.wordBytes),
      );
    };
    return [
      define(`${name}b`, byte(opcode), "", semantics),
      define(`${name}w/${name}d/${name}q`, byte(opcode + 1), "", semantics),
    ];
  });
