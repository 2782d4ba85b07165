import type { Value } from "../ir/block.js";
import { add, and, i32, i64, select } from "../ir/expressions.js";
import type { Helper } from "../ir/helper.js";
import { byte, define, type Definition, type Meaning } from "./definition.js";
import { bit, setFlagsOfSubtraction } from "./flags.js";
import type { Context, Place } from "./place.js";
import { repeatedCompare, repeatedLoad, repeatedMove, repeatedScan, repeatedStore } from "./repeat.js";
import { controlFlags, gpr, RAX, RDI, RSI } from "./slots.js";

/** The element at rsi or rdi. The register moves past it. Only the source can have a segment override. */
function element(c: Context, pointer: number, size: number): Place {
  const { b } = c;
  const address = c.narrow(b.get(gpr[pointer]));
  const step = select(and(b.get(controlFlags), 1 << bit.DF), i64(-size), size);
  b.set(gpr[pointer], c.narrow(add(address, step)));
  return c.memory(size, pointer === RSI ? c.inSegment(address) : address);
}

const source = (c: Context, size: number): Value => element(c, RSI, size).read();

type Once = (c: Context, size: number) => void;

const operations: readonly [name: string, opcode: number, once: Once, repeated: Helper][] = [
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

export const stringInstructions = (): Definition[] =>
  operations.flatMap(([name, opcode, once, repeated]) => {
    const meaning: Meaning = (c) => {
      const { repeat, addressSize } = c.instruction;
      const size = c.instruction.opcode & 1 ? c.size : 1;
      if (repeat === undefined) return once(c, size);
      c.b.callHelper(
        repeated,
        i32(size),
        i32(addressSize),
        c.inSegment(i64(0)),
        i32(Number(repeat === "F3")),
      );
    };
    return [
      define(`${name}b`, byte(opcode), "", meaning),
      define(`${name}w/${name}d/${name}q`, byte(opcode + 1), "", meaning),
    ];
  });
