import { x87Instructions } from "../../cpu/x86/x87/index.js";
import type { Form, Group, Sample } from "./group.js";
import { FLAG, onRealCpu, type Outcome } from "./oracle.js";
import {
  anyControl,
  anyMemory,
  anyPair,
  anyStatus,
  anyValue,
  classes,
  exponentOf,
  extended,
  near,
  ordinaryPair,
  SIGN,
  thresholds,
} from "./x87-operands.js";

const [C0, C1, C2, C3] = [0x100, 0x200, 0x400, 0x4000];
const CODES = C0 | C1 | C2 | C3;
const [INVALID, UNDERFLOW, INEXACT, EXCEPTIONS, STACK_FAULT, PENDING, TOP] = [
  1, 0x10, 0x20, 0x3f, 0x40, 0x8080, 0x3800,
];

const named = (pattern: string) =>
  x87Instructions().filter((row) => new RegExp(`^(${pattern})$`).test(row.mnemonic));

/** qemu-x86_64 knows nothing of stack faults, C1 or most exceptions, so it gets ordinary operands alone. */
function prepareForQemu(s: Sample) {
  const { state, random } = s;
  state.x87Control = 0x037f | (random.below(4) << 10);
  // Its FCOMI does not clear these.
  state.rflags &= ~(FLAG.OF | FLAG.SF | FLAG.AF);
  state.x87Tags = 0xff ^ (1 << ((state.top + 7) & 7));
  for (let i = 0; i < 8; i++) state.setSt(i, extended(random.between(-4, -3), random.u64() | (1n << 63n)));
  const [operand] = s.operands;
  if (operand?.kind === "memory" && operand.size > 0) s.set(0, 0x3f42_9142_4142_4142_0342n);
}

/** There st(7) is always empty, and REX.W makes qemu-x86_64 misplace the stack in an image. */
function accept({ operands: [operand], row, wide }: Form) {
  if (onRealCpu) return true;
  return (
    !(operand?.kind === "x87" && operand.index === 7) && !(wide && /^f(nsave|rstor)$/.test(row.mnemonic))
  );
}

/** Gives st(0) and the other operand the values, on a stack that mostly has them and room for one more. */
function prepare(values: (s: Sample) => bigint[] = ({ random }) => anyPair(random)) {
  return (s: Sample) => {
    if (!onRealCpu) return prepareForQemu(s);
    const { state, random } = s;
    const [operand] = s.operands;
    const other = operand?.kind === "x87" ? operand.index : 1;
    state.x87Control = anyControl(random);
    state.x87Status = anyStatus(random, state.x87Control);
    const unmasked = ~state.x87Control & EXCEPTIONS;
    if (unmasked && random.chance(0.1)) state.x87Status |= PENDING | (unmasked & -unmasked);
    const used = random.chance(0.1) ? random.below(256) : random.below(128) | 1 | (1 << other);
    state.x87Tags = ((used << state.top) | (used >> (8 - state.top))) & 0xff;
    const [first, second] = values(s);
    state.setSt(other, second);
    state.setSt(0, first);
    if (operand?.kind === "memory" && operand.size > 0) s.set(0, anyMemory(random, s.mnemonic, operand.size));
  };
}

/**
 * Nothing that needs the host, but by rare chance. Translated code then stays on its first path, which knows only the
 * usual control word; an instruction that meets others is translated again, and reads the modes.
 */
function prepareOrdinary(modes: "usual" | "any") {
  return (s: Sample) => {
    if (!onRealCpu) return prepareForQemu(s);
    const { state, random } = s;
    const [operand] = s.operands;
    state.x87Control = modes === "usual" ? 0x037f : anyControl(random) | EXCEPTIONS;
    state.x87Status = anyStatus(random, state.x87Control);
    state.x87Tags = 0xff ^ (1 << ((state.top + 7) & 7));
    const [first, second] = ordinaryPair(random);
    state.setSt(1, second);
    state.setSt(0, s.mnemonic === "fsqrt" ? first & ~SIGN : first);
    if (operand?.kind === "memory") s.set(0, anyMemory(random, s.mnemonic, operand.size));
  };
}

function everyPairOfClasses({ index }: Sample) {
  return [classes[index % classes.length], classes[Math.floor(index / classes.length) % classes.length]];
}

const edges = [...classes, ...thresholds];
const everyEdge = ({ index, random }: Sample) => [edges[index % edges.length], anyValue(random)];

function ignoreStatus(bits: number, ...outcomes: Outcome[]) {
  for (const outcome of outcomes) outcome.x87Status &= ~bits;
}

/** The condition codes that the manuals define, for the instructions where that is not C1 alone. */
const definedCodes: [RegExp, number][] = [
  [/^(f[iu]?comp*|ftst|fxam|fprem1?|fninit|fnsave|fldenv|frstor|fx(save|rstor).*)$/, CODES],
  [/^(fsin|fcos|fsincos|fptan)$/, C1 | C2],
  // Intel's manual and the hardware disagree on C1.
  [/^fu?comip?$/, C0 | C2 | C3],
  [/^(ffreep?|fnop|wait|fldcw|fnst.*|fnclex|fneni|fndisi|fnsetpm|fcmov.*|fstpnce)$/, 0],
];

function maskUndefined(actual: Outcome, expected: Outcome, s: Sample) {
  let defined = definedCodes.find(([pattern]) => pattern.test(s.mnemonic))?.[1] ?? C1;
  if (expected.x87Status & ~s.state.x87Status & STACK_FAULT) defined |= C1;
  ignoreStatus(CODES & ~defined, actual, expected);
  if (!onRealCpu) ignoreStatus(~(TOP | C0 | C2 | C3), actual, expected);
  // How much of a wide operand is stored before a fault is the model's choice.
  if (expected.stop.startsWith("memory fault") && !(s.operands[0].size > 0 && s.operands[0].size <= 8))
    ignoreMemory(s.address, 512, actual, expected);
}

function ignoreMemory(address: number, size: number, ...outcomes: Outcome[]) {
  for (const outcome of outcomes) outcome.memory(address, size).fill(0);
}

/** An unfinished or failed reduction has no quotient, and qemu-x86_64 miscounts FPREM1's. */
function maskRemainder(actual: Outcome, expected: Outcome, s: Sample) {
  // The manuals leave st(0) as it is over an infinity. AMD's CPUs scale a subnormal there if underflow is unmasked.
  const [UNDERFLOW, INFINITY] = [0x10, 0x7fff_8000_0000_0000_0000n];
  const overInfinity = BigInt.asUintN(79, s.state.st(1)) === INFINITY;
  if (overInfinity && expected.x87Status & ~s.state.x87Status & UNDERFLOW && actual.st(0) === s.state.st(0)) {
    expected.setSt(0, actual.st(0));
    expected.x87Status = actual.x87Status;
  }
  maskUndefined(actual, expected, s);
  const isNan = (expected.st(0) & ~SIGN) > extended(0x4000);
  if (!onRealCpu || isNan || expected.x87Status & (C2 | INVALID | PENDING))
    ignoreStatus(C0 | C1 | C3, actual, expected);
}

/** Consecutive values have consecutive ranks. */
function rank(bits: bigint) {
  const magnitude = (((bits & ~SIGN) >> 64n) << 63n) | BigInt.asUintN(63, bits);
  return bits & SIGN ? -magnitude : magnitude;
}

/** qemu-x86_64 computes some of these with doubles. */
const ULPS = onRealCpu ? 1n : 1n << 13n;
const LEAST_NORMAL = extended(-16382);

function maskApproximate(actual: Outcome, expected: Outcome, s: Sample) {
  maskUndefined(actual, expected, s);
  const x = s.state.st(0);
  // Whether these count as inexact, or as tiny, depends on the error of the model's own approximation.
  const isExact = /^f(2xm1|yl2x)$/.test(s.mnemonic) && BigInt.asUintN(64, x & (x - 1n)) === 0n;
  if (isExact) ignoreStatus(INEXACT | UNDERFLOW | PENDING, actual, expected);
  if (onRealCpu && !isExact && !(expected.x87Status & INEXACT)) return;
  ignoreStatus(C1, actual, expected);
  for (const place of /^f(sincos|ptan)$/.test(s.mnemonic) ? [0, 1] : [0]) {
    const error = rank(actual.st(place)) - rank(expected.st(place));
    if (error < -ULPS || error > ULPS) continue;
    if ([actual, expected].some((outcome) => (outcome.st(place) & ~SIGN) === LEAST_NORMAL))
      ignoreStatus(UNDERFLOW, actual, expected);
    actual.setSt(place, expected.st(place));
  }
}

/** F2XM1 and FYL2XP1 are defined for small operands only, and a result at the very edge of the range may go either way. */
function inDomain(values: (s: Sample) => bigint[]) {
  return (s: Sample) => {
    const [x, y] = values(s);
    const limit = { f2xm1: extended(0), fyl2xp1: extended(-2, 0x95f6n << 48n) }[s.mnemonic];
    const isSpecial = exponentOf(x) === 0x4000 && s.mnemonic === "f2xm1";
    if (limit === undefined || isSpecial || (x & ~SIGN) <= limit) return [x, y];
    return [
      exponentOf(x) === 0x4000 && BigInt.asUintN(63, x) ? x : near(s.random, s.random.between(-9, -3)),
      y,
    ];
  };
}

/** How far one FPREM goes is AMD's rule. Intel's manual allows others, so these finish in one step. */
function withinOneStep(values: (s: Sample) => bigint[]) {
  const leading = (bits: bigint) => exponentOf(bits) + BigInt.asUintN(64, bits).toString(2).length;
  return (s: Sample) => {
    const [a, b] = values(s);
    const isPartial = leading(a) - leading(b) > 62 && exponentOf(a) !== 0x4000 && (b & ~SIGN) !== 0n;
    return isPartial ? [b, a] : [a, b];
  };
}

function prepareImage(s: Sample) {
  prepare()(s);
  const { state, random } = s;
  if (onRealCpu) for (let i = 0; i < 8; i++) state.setSt(i, anyValue(random));
  const image = Buffer.from(random.bytes(s.mnemonic.startsWith("fx") ? 512 : 108));
  if (s.mnemonic.startsWith("fx")) {
    // AMD's CPUs have a bit 17 in MXCSR.
    image.writeUInt32LE(
      random.below(0x1_0000) + (onRealCpu && random.chance(0.1) ? 2 ** random.pick([16, 18, 31]) : 0),
      24,
    );
  }
  if (!onRealCpu) image.writeUInt16LE(0x037f, 0);
  state.store(s.address, image);
}

/** Whether the pointers to the last instruction are kept at all is the model's choice. x87.test.ts checks ours. */
function maskImage(actual: Outcome, expected: Outcome, s: Sample) {
  maskUndefined(actual, expected, s);
  const ignore = (at: number, size: number) => ignoreMemory(s.address + at, size, actual, expected);
  if (s.mnemonic.startsWith("fxsave")) {
    ignore(6, 18);
    ignore(28, 4);
    // qemu-x86_64 does not clear the padding after each register.
    if (!onRealCpu) for (let i = 0; i < 8; i++) ignore(32 + 16 * i + 10, 6);
  } else if (s.mnemonic.startsWith("fns")) {
    if (s.form.size === 2) ignore(6, 8);
    else ignore(12, 14);
    if (!onRealCpu) ignore(0, s.form.size === 2 ? 14 : 28);
  }
  // qemu-x86_64 does not fault on the unused end of an image.
  if (!onRealCpu && actual.stop.startsWith("memory fault") && s.mnemonic.startsWith("fx")) {
    expected.stop = actual.stop;
    expected.bytes.set(actual.bytes);
    ignore(0, 512);
  }
  // A fault may come after some registers have been loaded.
  if (/rstor/.test(s.mnemonic) && expected.stop !== "end" && actual.stop === expected.stop)
    actual.bytes.set(expected.bytes);
}

const common = { accept, prepare: prepare(), mask: maskUndefined, forms: 8, starts: 24 };
const pairs = { forms: 1, starts: classes.length ** 2, choose: () => ({ rm: 1 }) };
const singles = { forms: 1, starts: 4 * edges.length, choose: () => ({ plain: true }) };
const many = { forms: 2, starts: 400 };

const ARITHMETIC = "fi?(add|mul|subr?|divr?)p?";
const COMPARISONS = "f[iu]?comi?p*|ftst|fxam";
const STORES = "fi?stt?p?|fbstp";
const UNARY = "fsqrt|frndint|fxtract";
const TRANSCENDENTAL = "f2xm1|fyl2x|fyl2xp1|fpatan|fptan|fsin|fcos|fsincos";

const approximate = (values: (s: Sample) => bigint[]) => ({
  prepare: prepare(inDomain(values)),
  mask: maskApproximate,
});
const remainders = (values: (s: Sample) => bigint[]) => ({
  rows: named("fprem1?"),
  prepare: prepare(withinOneStep(values)),
  mask: maskRemainder,
});

export const groups: Group[] = [
  { ...common, name: "x87 loads", rows: named("f[ib]?ld|fld(1|z|pi|l2t|l2e|lg2|ln2)") },
  { ...common, name: "x87 stores", rows: named(STORES) },
  {
    ...common,
    ...singles,
    name: "x87 stores and unary operations at the edges",
    rows: named(`${STORES}|${UNARY}|ftst|fxam`).filter((row) => row.operands[0]?.where !== "T"),
    prepare: prepare(everyEdge),
  },
  { ...common, name: "x87 moves", rows: named("fxch|fstpnce|fcmov.*|fchs|fabs|ffreep?|f(in|de)cstp|fnop") },
  { ...common, name: "x87 arithmetic", rows: named(ARITHMETIC), starts: 40 },
  { ...common, name: "x87 comparisons", rows: named(COMPARISONS) },
  {
    ...common,
    ...pairs,
    name: "x87 operations on every pair of classes",
    rows: named("f(add|mul|sub|div)p|fu?compp|fu?comi|fscale"),
    prepare: prepare(everyPairOfClasses),
  },
  ...(["usual", "any"] as const).map((modes) => ({
    ...common,
    name: `x87 ordinary numbers in ${modes} modes`,
    rows: named("f(add|mul|sub|div)p|fsqrt|frndint|fscale|fcompp|fucomi|ftst|fxam|fi?stt?p"),
    forms: 1,
    starts: 1200,
    choose: () => ({ rm: 1, plain: true }),
    prepare: prepareOrdinary(modes),
  })),
  { ...common, ...many, name: "x87 unary operations", rows: named(UNARY) },
  {
    ...common,
    ...many,
    name: "x87 scaling",
    rows: named("fscale"),
    prepare: prepare(({ random }) => [anyValue(random), near(random, random.between(-1, 17))]),
  },
  { ...many, name: "x87 remainders", ...remainders(({ random }) => anyPair(random)) },
  { ...pairs, name: "x87 remainders of every pair of classes", ...remainders(everyPairOfClasses) },
  {
    ...many,
    name: "x87 transcendentals",
    rows: named(TRANSCENDENTAL),
    ...approximate(({ random }) => anyPair(random)),
  },
  {
    ...singles,
    starts: edges.length,
    name: "x87 transcendentals at the edges",
    rows: named(TRANSCENDENTAL),
    ...approximate(everyEdge),
  },
  {
    ...pairs,
    name: "x87 transcendentals of every pair of classes",
    rows: named("fyl2x.*|fpatan"),
    ...approximate(everyPairOfClasses),
  },
  { ...common, name: "x87 control", rows: named("wait|fldcw|fnst[cs]w|fnclex|fninit|fneni|fndisi|fnsetpm") },
  {
    name: "x87 environment",
    rows: named("fnstenv|fldenv|fnsave|frstor"),
    memory: { size: 108 },
    accept,
    prepare: prepareImage,
    mask: maskImage,
  },
  {
    name: "x87 and SSE image",
    rows: named("fx(save|rstor).*"),
    memory: { size: 512, alignment: 16 },
    prepare: prepareImage,
    mask: maskImage,
  },
];
