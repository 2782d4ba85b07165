// The rows that 64-bit mode has dropped, unless they are other encodings of those that it kept.
import { RAX, RSP } from "../../../cpu/x86/slots.js";
import { type Group, rowsNamed, type Sample } from "../group.js";
import { is64Bit } from "../mode.js";
import { DATA, FLAG } from "../state.js";

const { CF, PF, AF, ZF, SF, OF } = FLAG;

const prepare = (s: Sample) => s.setGpr(RAX, s.random.u32(), 4);

const dropped = (): Group[] => [
  { name: "packed decimals", rows: rowsNamed("da[as]"), starts: 400, prepare, undefinedFlags: () => OF },
  {
    name: "unpacked decimals",
    rows: rowsNamed("aa[as]"),
    starts: 200,
    prepare,
    undefinedFlags: () => OF | SF | ZF | PF,
  },
  { name: "digits", rows: rowsNamed("aa[md]"), everyImm8: true, prepare, undefinedFlags: () => OF | AF | CF },
  { name: "the carry as a byte", rows: rowsNamed("salc") },
  {
    name: "all registers on the stack",
    rows: rowsNamed("pusha.*|popa.*"),
    // qemu stores from the lowest address up, and keeps what it has loaded before a fault.
    prepare: (s) => s.setGpr(RSP, DATA + s.random.between(32, 8000)),
  },
  {
    name: "bounds",
    rows: rowsNamed("bound"),
    starts: 64,
    prepare(s) {
      const { size } = s.form;
      const near = () => BigInt.asUintN(8 * size, s.get(0) + BigInt(s.random.between(-2, 2)));
      s.set(1, (near() << BigInt(8 * size)) | near(), 2 * size);
    },
  },
  {
    name: "privilege levels",
    rows: rowsNamed("arpl"),
    // qemu writes only if the level changes, and the manual lets a read-only operand fault either way.
    accept: ({ addressing }) => addressing === undefined,
  },
];

export const groups = is64Bit ? [] : dropped();

/** Each is in system.test.ts of this folder. */
export const testedOtherwise = {
  into: "it traps, which leaves the pc after it",
  sysenter: "it is not implemented",
  ...Object.fromEntries(
    ["les", "lds", "lss", "lfs", "lgs", "retf", "iret/iretd/iretq"].map((name) => [
      name,
      "it takes a selector",
    ]),
  ),
};
