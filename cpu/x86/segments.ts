// Segment registers, as Linux sets them up for a program. All segments are flat, but for a base in fs and gs.
import type { RegisterAccess } from "../instruction-set.js";
import type { Value } from "../ir/block.js";
import { add, and, eq, eqz, geU, i32, i64, ltU, ne, or, select, shrU } from "../ir/expressions.js";
import type { Slot } from "../ir/types.js";
import { byte, define, type X86Definition, type X86Semantics } from "./definition.js";
import { popFlags } from "./flag-transfers.js";
import { changeFlags } from "./flags.js";
import type { LiftContext } from "./lift-context.js";
import type { X86Operand } from "./operand.js";
import { resize } from "./sized.js";
import {
  CS,
  DS,
  ES,
  FS,
  fsBase,
  GS,
  gsBase,
  selectors,
  SS,
  threadAreaBases,
  threadAreasInUse,
} from "./slots.js";

const bases: Readonly<Record<number, Slot | undefined>> = { [FS]: fsBase, [GS]: gsBase };

/** By word size: the selectors of a new process, and the range of those that name Linux's flat descriptors. */
export const USER_SEGMENTS = {
  8: { code: 0x33, stack: 0x2b, data: 0, first: 0x20, end: 0x38 },
  4: { code: 0x73, stack: 0x7b, data: 0x7b, first: 0x70, end: 0x80 },
} as const;

/** The first of the three descriptors that a 32-bit thread may fill, with `set_thread_area`. */
export const FIRST_THREAD_AREA = 6;
const IN_LOCAL_TABLE = 4;
const INDEX_SHIFT = 3;

const segmentsOf = ({ b }: LiftContext): (typeof USER_SEGMENTS)[4 | 8] => USER_SEGMENTS[b.wordBytes as 4 | 8];

/** Fills or empties a descriptor. As under Linux, fs and gs are loaded again if they name it. */
export function setThreadArea(cpu: RegisterAccess, entry: number, base: number | undefined): void {
  const n = entry - FIRST_THREAD_AREA;
  const others = Number(cpu.get(threadAreasInUse)) & ~(1 << n);
  cpu.set(threadAreasInUse, base === undefined ? others : others | (1 << n));
  cpu.set(threadAreaBases[n], base ?? 0);
  for (const index of [FS, GS]) {
    const selector = Number(cpu.get(selectors[index]));
    if (selector >> INDEX_SHIFT === entry) setSelector(cpu, index, selector);
  }
}

/** For the host, in 32-bit mode. A selector of fs or gs that names an empty thread area becomes null. */
export function setSelector(cpu: RegisterAccess, index: number, selector: number): void {
  const n = (selector >> INDEX_SHIFT) - FIRST_THREAD_AREA;
  const [base, area] = [bases[index], threadAreaBases.at(n < 0 ? Infinity : n)];
  const isEmpty = area !== undefined && !(Number(cpu.get(threadAreasInUse)) & (1 << n));
  cpu.set(selectors[index], isEmpty ? 0 : selector & 0xffff);
  if (base) cpu.set(base, area ? cpu.get(area) : 0);
}

/** Whether the selector names a thread area that is in use, and that one's base. */
function threadAreaOf({ b }: LiftContext, selector: Value): { isArea: Value; base: Value } {
  if (b.wordBytes === 8) return { isArea: i32(0), base: i64(0) };
  const n = add(shrU(selector, INDEX_SHIFT), -FIRST_THREAD_AREA);
  return {
    isArea: and(ltU(n, threadAreaBases.length), shrU(b.get(threadAreasInUse), n)),
    base: threadAreaBases.reduce((other, slot, at) => select(eq(n, at), b.get(slot), other), i64(0)),
  };
}

function loadSelector(c: LiftContext, index: number, selector: Value): void {
  const { b } = c;
  const { stack, first, end } = segmentsOf(c);
  const { isArea, base } = threadAreaOf(c, selector);
  const isNull = eqz(and(selector, ~3));
  const isUnknown = and(geU(add(selector, -first), end - first), eqz(isArea));
  const isForeign = or(isUnknown, ne(and(selector, IN_LOCAL_TABLE), 0));
  const refused = index === SS ? ne(selector, stack) : and(eqz(isNull), isForeign);
  b.trapIf(refused, "protection", "the selector names no segment that a program may load");
  b.set(selectors[index], selector);
  const slot = bases[index];
  if (slot !== undefined) b.set(slot, base);
  else if (b.wordBytes === 4)
    b.trapIf(or(isArea, isNull), "illegal-instruction", "a ds or es that is not flat is not implemented");
}

function writeBase(base: Slot): X86Semantics {
  return ({ b }, source) => {
    const address = resize(8, source.read());
    b.trapIf(ne(shrU(add(address, 2 ** 47), 48), 0), "protection", "a segment's base is not canonical");
    b.set(base, address);
  };
}

const popSelector = (c: LiftContext): Value => and(resize(4, c.pop(c.size)), 0xffff);

/** An offset of the operand size, and a selector after it. */
function farPointerAt(c: LiftContext, { address }: X86Operand): [offset: Value, selector: Value] {
  return [c.memory(c.size, address).read(), c.memory(2, add(address, c.size)).read()];
}

function loadFarPointer(index: number): X86Semantics {
  return (c, target, source) => {
    const [offset, selector] = farPointerAt(c, source);
    loadSelector(c, index, selector);
    target.write(offset);
  };
}

/** A program has one code segment, so a far transfer only checks that it stays in it. */
function transfer(c: LiftContext, offset: Value, selector: Value): void {
  c.b.trapIf(ne(selector, segmentsOf(c).code), "protection", "the selector names no code segment");
  c.b.jump(offset);
}

/** Unlike a return, a jump or a call may ask for any privilege level. */
function jumpFar(c: LiftContext, offset: Value, selector: Value): void {
  transfer(c, offset, or(selector, 3));
}

function callFar(c: LiftContext, offset: Value, selector: Value): void {
  jumpFar(c, offset, selector);
  c.push(c.size, c.b.get(selectors[CS]));
  c.push(c.size, c.b.following());
}

const given = (c: LiftContext): [offset: Value, selector: Value] => {
  const [offset, selector] = c.instruction.immediates;
  return [i32(BigInt.asUintN(8 * c.size, offset)), i32(selector & 0xffffn)];
};

const returnFar: X86Semantics = (c, released?: X86Operand) => {
  transfer(c, c.pop(c.size), popSelector(c));
  if (released) c.moveStack(Number(released.immediate & 0xffffn));
};

const farTransfers = (): X86Definition[] => [
  define("jmp", "EA i64", "Iz Iw", (c) => jumpFar(c, ...given(c))),
  define("jmp", "FF /5 i64", "M", (c, pointer) => jumpFar(c, ...farPointerAt(c, pointer))),
  define("call", "9A i64", "Iz Iw", (c) => callFar(c, ...given(c))),
  define("call", "FF /3 i64", "M", (c, pointer) => callFar(c, ...farPointerAt(c, pointer))),
  define("retf", "CB i64", "", returnFar),
  define("retf", "CA i64", "Iw", returnFar),
  define("iret/iretd/iretq", "CF i64", "", (c) => {
    returnFar(c);
    popFlags(c);
  }),
];

function stackForms(index: number, push: string, pop: string | undefined): X86Definition[] {
  return [
    define("push", push, "", (c) => c.push(c.size, c.b.get(selectors[index]))),
    ...(pop ? [define("pop", pop, "", (c) => loadSelector(c, index, popSelector(c)))] : []),
  ];
}

export const segmentInstructions = (): X86Definition[] => [
  ...selectors.flatMap((slot, n) => [
    define("mov", `8C /${n}`, "Rv Sw", ({ b }, target) => target.write(b.get(slot))),
    define("mov", `8C /${n}`, "Mw Sw", ({ b }, target) => target.write(b.get(slot))),
    ...(n === CS
      ? []
      : [define("mov", `8E /${n}`, "Sw Ew", (c, _, source) => loadSelector(c, n, source.read()))]),
  ]),
  ...[FS, GS].flatMap((n) => stackForms(n, `0F ${byte(0x80 + 8 * n)} d64`, `0F ${byte(0x81 + 8 * n)} d64`)),
  ...[ES, CS, SS, DS].flatMap((n) =>
    stackForms(n, `${byte(6 + 8 * n)} i64`, n === CS ? undefined : `${byte(7 + 8 * n)} i64`),
  ),
  define("les", "C4 i64", "Gv M", loadFarPointer(ES)),
  define("lds", "C5 i64", "Gv M", loadFarPointer(DS)),
  define("lss", "0F B2 i64", "Gv M", loadFarPointer(SS)),
  define("lfs", "0F B4 i64", "Gv M", loadFarPointer(FS)),
  define("lgs", "0F B5 i64", "Gv M", loadFarPointer(GS)),
  define("arpl", "63 i64", "Ew Gw", ({ b }, target, source) => {
    const [selector, level] = [target.read(), and(source.read(), 3)];
    const isRaised = ltU(and(selector, 3), level);
    target.write(select(isRaised, or(and(selector, ~3), level), selector));
    changeFlags(b, { ZF: isRaised });
  }),
  define("rdfsbase", "F3 0F AE /0 o64", "Ry", ({ b }, target) => target.write(b.get(fsBase))),
  define("rdgsbase", "F3 0F AE /1 o64", "Ry", ({ b }, target) => target.write(b.get(gsBase))),
  define("wrfsbase", "F3 0F AE /2 o64", "Ry", writeBase(fsBase)),
  define("wrgsbase", "F3 0F AE /3 o64", "Ry", writeBase(gsBase)),
  ...farTransfers(),
];
