import type { X86Definition } from "../../cpu/x86/definition.js";
import { x86Decoder } from "../../cpu/x86/index.js";
import { PAGE_SIZE } from "../../memory/page.js";
import { is64Bit, mode, TWIN_PREFIX, wordBytes } from "./mode.js";
import { onRealCpu } from "./native.js";
import type { QuickRandom } from "./random.js";
import { DATA, HIGH } from "./state.js";

export interface Operand {
  kind: "general" | "high-byte" | "memory" | "immediate" | "xmm" | "mmx" | "x87" | "segment";
  /** In bytes; 0 if the row does not say. */
  size: number;
  /** A register's number. */
  index?: number;
  /** An immediate, unsigned. */
  value?: bigint;
}

export interface Addressing {
  base?: number;
  index?: number;
  scale: number;
  /** With the next pc added, if it is relative to that. */
  displacement: number;
}

/** One encoding of a row. */
export interface Form {
  row: X86Definition;
  bytes: number[];
  address: number;
  /** The operand size and the address size, in bytes. */
  size: number;
  addressSize: number;
  /** REX.W. */
  wide: boolean;
  lock: boolean;
  repeat?: number;
  segment?: "fsBase" | "gsBase";
  operands: Operand[];
  /** If an operand is in memory. */
  addressing?: Addressing;
}

/** What is not given here is left to chance. */
export interface Choices {
  /** Where the instruction will be. */
  address: number;
  size?: number;
  memory?: boolean;
  /** The register in the r/m field or the opcode, and the one in the reg field. */
  rm?: number;
  reg?: number;
  immediate?(size: number, operandIndex: number): bigint | number | undefined;
  /** For code among other code: no prefix that is not needed, and memory at a fixed address. */
  plain?: boolean;
  /** With `plain`, memory is near the address in this register. */
  base?: number;
  /** F2 or F3, for a row with no mandatory prefix; 0 for neither. */
  repeat?: number;
}

const hex = (value: number) => value.toString(16).toUpperCase().padStart(2, "0");

/** Tells a row from every other. */
export function rowName({ mnemonic, prefix, opcode, modrm, operands }: X86Definition) {
  const encoding = [prefix, hex(opcode), modrm?.mask ? `/${hex(modrm.match)}` : undefined].filter(Boolean);
  return `${[mnemonic, ...operands.map(({ where, size }) => where + size)].join(" ")} [${encoding.join(" ")}]`;
}

export function littleEndian(value: bigint | number, size: number) {
  const bytes: number[] = [];
  for (let bits = BigInt(value); bytes.length < size; bits >>= 8n) bytes.push(Number(bits & 0xffn));
  return bytes;
}

const FIXED_SIZES = { b: 1, w: 2, d: 4, q: 8, t: 10, u: 16, x: 16, "": 0 };
const KINDS = { W: "xmm", V: "xmm", U: "xmm", Q: "mmx", P: "mmx", N: "mmx", T: "x87", S: "segment" };
const SEGMENT_PREFIXES = { fsBase: 0x64, gsBase: 0x65 };
const IGNORED_PREFIXES = [0x26, 0x2e, 0x36, 0x3e];
const [RBX, RSP, RBP, RSI, RDI] = [3, 4, 5, 6, 7];
const REGISTERS = 2 * wordBytes;
const MOD_REGISTER = 0xc0;

const has = (row: X86Definition, letters: string) =>
  row.operands.some(({ where }) => letters.includes(where));

/** Mostly aligned, and sometimes across the boundary between the writable pages. */
function fixedAddress(random: QuickRandom, aligned: boolean, addressSize = 4) {
  if (addressSize === 2) return HIGH + 16 * random.below(256);
  if (aligned || random.chance(0.75)) return DATA + 16 * random.below(256);
  return DATA + PAGE_SIZE - random.between(1, 15);
}

/** The ModRM byte without its reg field, what follows it, and the bits for REX. */
function encodeAddress(random: QuickRandom, plain: boolean, aligned: boolean, reg: number) {
  const shape = plain
    ? "absolute"
    : random.pick(["base", "base", "both", "both", "index", "absolute", mode.runsTwin ? "absolute" : "rip"]);
  const register = () => (random.chance(0.15) ? reg : random.below(REGISTERS));
  const base = shape === "base" || shape === "both" ? register() : undefined;
  let index = shape === "both" || shape === "index" ? register() : undefined;
  if (index === RSP) index = undefined;
  const scale = random.below(4);
  const mod = base === undefined ? 0 : random.between((base & 7) === RBP ? 1 : 0, 2);
  const displacementSize = base === undefined ? 4 : [0, 1, 4][mod];
  let displacement =
    displacementSize && Number(BigInt.asIntN(8 * displacementSize, random.integer(displacementSize)));
  if (base === undefined && index === undefined) displacement = fixedAddress(random, aligned || plain);
  else if (base === undefined) displacement &= ~15;
  const needsSib = shape !== "base" || (base & 7) === RSP || random.chance(0.1);
  let bytes = [(mod << 6) | (base & 7)];
  if (shape === "rip") bytes = [RBP];
  else if (needsSib)
    bytes = [(mod << 6) | RSP, (scale << 6) | (((index ?? RSP) & 7) << 3) | ((base ?? RBP) & 7)];
  // REX.B means nothing without a base.
  const rex = (index >= 8 ? 2 : 0) | (base === undefined ? Number(!plain && random.chance(0.2)) : base >> 3);
  return {
    bytes,
    rex,
    displacementSize,
    // In 32-bit mode, this encoding is the short one of an absolute address.
    relative: shape === "rip" && is64Bit,
    addressing: { base, index, scale, displacement },
  };
}

/** Table 2-1 of Intel's manual, volume 2. */
function encodeShortAddress(random: QuickRandom) {
  const [mod, rm] = [random.below(3), random.below(8)];
  const isAbsolute = mod === 0 && rm === 6;
  const displacementSize = isAbsolute ? 2 : mod;
  const addressing = isAbsolute
    ? { scale: 0, displacement: fixedAddress(random, true, 2) }
    : {
        base: [RBX, RBX, RBP, RBP, RSI, RDI, RBP, RBX][rm],
        index: [RSI, RDI, RSI, RDI][rm],
        scale: 0,
        displacement: mod && Number(BigInt.asIntN(8 * mod, random.integer(mod))),
      };
  return { bytes: [(mod << 6) | rm], rex: 0, displacementSize, relative: false, addressing };
}

function encodeNear(random: QuickRandom, base: number) {
  const addressing = { base, scale: 0, displacement: 8 * random.between(-8, 8) };
  return {
    bytes: [0x40 | RSP, (RSP << 3) | (base & 7)],
    rex: base >> 3,
    displacementSize: 1,
    relative: false,
    addressing,
  };
}

/** A distance that does not lead into the instruction itself. */
function jumpDistance(random: QuickRandom, size: number) {
  if (size === 4 && random.chance(0.1)) return random.pick([0x7fff_ffff, -0x8000_0000]);
  const reach = size === 1 ? 128 : 2000;
  return random.chance() ? random.below(reach) : -random.between(16, reach);
}

function attempt(row: X86Definition, random: QuickRandom, choices: Choices): Form {
  const { plain = false } = choices;
  const sometimes = (probability: number) => !plain && random.chance(probability);
  const { mask, match } = row.modrm ?? { mask: 0xff, match: 0xff };
  const mayBeMemory = (mask & MOD_REGISTER) === 0;
  const memory = mayBeMemory && (has(row, "M") || (choices.memory ?? random.chance()));

  const wanted = Math.min(choices.size ?? random.pick([2, 4, 8]), wordBytes);
  const sizeMatters = row.prefix === undefined || row.operands.some(({ size }) => size === "v");
  // Intel and AMD differ on a 66 prefix before a branch in 64-bit mode.
  const maySizePrefix =
    sizeMatters && !(is64Bit && row.wide === "f64") && row.prefix !== "NP" && row.prefix !== "66";
  const wide = wanted === 8;
  const sizePrefix = maySizePrefix && (wanted === 2 || (wide && sometimes(0.1)));
  const size = wide ? 8 : sizePrefix ? 2 : row.wide ? wordBytes : 4;
  const addressSize = mode.addressSizes[Number(sometimes(0.15))];
  const segment = sometimes(0.15) ? random.pick(["fsBase", "gsBase"]) : undefined;
  const lock = row.lockable && memory && sometimes(0.3);
  const mayRepeat = row.prefix === undefined && row.opcode < 0x100;
  const repeat = choices.repeat ?? (mayRepeat && sometimes(0.05) ? random.pick([0xf2, 0xf3]) : 0);

  const registers = random.chance(0.4) ? 8 : REGISTERS;
  const reg = choices.reg ?? random.below(registers);
  const rm = choices.rm ?? (random.chance(0.15) ? reg : random.below(registers));
  let address: ReturnType<typeof encodeAddress>;
  if (memory && choices.base !== undefined) address = encodeNear(random, choices.base);
  else if (memory && addressSize === 2) address = encodeShortAddress(random);
  else if (memory) address = encodeAddress(random, plain, lock || row.mnemonic === "xchg", reg);
  let rex = (wide ? 8 : 0) | (row.modrm && reg >= 8 ? 4 : 0);
  rex |= address?.rex ?? ((row.modrm || has(row, "Z")) && rm >= 8 ? 1 : 0);
  if (rex !== 0 || sometimes(0.1)) rex |= 0x40;
  if (!is64Bit) rex = 0;

  const prefixes: number[] = [];
  const insert = (prefix: number) => prefixes.splice(random.below(prefixes.length + 1), 0, prefix);
  if (sizePrefix) insert(0x66);
  if (addressSize < wordBytes) insert(0x67);
  if (lock) insert(0xf0);
  if (repeat) insert(repeat);
  if (segment) insert(SEGMENT_PREFIXES[segment]);
  if (row.prefix !== undefined && row.prefix !== "NP") insert(parseInt(row.prefix, 16));
  if (prefixes.length > 0 && sometimes(0.05)) insert(random.pick(prefixes));
  if (sometimes(0.08)) prefixes.unshift(random.pick(IGNORED_PREFIXES));
  // A REX that does not come last counts for nothing, except to qemu 7.2.
  if (prefixes.length > 0 && sometimes(0.05) && onRealCpu && is64Bit)
    prefixes.unshift(0x40 + random.below(16));
  if (mode.runsTwin) prefixes.unshift(TWIN_PREFIX.ours);

  const opcodeLength = row.opcode > 0xffff ? 3 : row.opcode > 0xff ? 2 : 1;
  const opcode = littleEndian(row.opcode + (has(row, "Z") ? rm & 7 : 0), opcodeLength).reverse();
  const bytes = [...prefixes, ...(rex ? [rex] : []), ...opcode];
  if (row.modrm !== undefined) {
    const [modrm, ...sib] = address?.bytes ?? [MOD_REGISTER | (rm & 7)];
    bytes.push(((modrm | ((reg & 7) << 3)) & ~mask) | match, ...sib);
  }

  let addressing: Addressing = address?.addressing;
  const tail: number[] = [];
  const operands = row.operands.map(({ where, size: letter }, i): Operand => {
    const own = { v: size, z: Math.min(size, 4), y: wide ? 8 : 4 }[letter] ?? FIXED_SIZES[letter];
    if (where === "I" || where === "J") {
      const value =
        choices.immediate?.(own, i) ?? (where === "J" ? jumpDistance(random, own) : random.integer(own));
      tail.push(...littleEndian(value, own));
      return { kind: "immediate", size: own, value: BigInt.asUintN(8 * own, BigInt(value)) };
    }
    if (where === "O") {
      addressing = { scale: 0, displacement: fixedAddress(random, plain, addressSize) };
      tail.push(...littleEndian(addressing.displacement, addressSize));
    }
    if (where === "O" || (memory && "EMWQ".includes(where))) return { kind: "memory", size: own };
    if (where === "A" || where === "C") return { kind: "general", size: own, index: where === "A" ? 0 : 1 };
    const index = "GVPS".includes(where) ? reg : rm;
    const kind = KINDS[where] ?? (own === 1 && rex === 0 && index >= 4 ? "high-byte" : "general");
    return {
      kind,
      size: own,
      index: kind === "general" || kind === "xmm" ? index : index & (kind === "high-byte" ? 3 : 7),
    };
  });
  if (address !== undefined) {
    const next = choices.address + bytes.length + address.displacementSize + tail.length;
    bytes.push(
      ...littleEndian(addressing.displacement - (address.relative ? next : 0), address.displacementSize),
    );
  }
  bytes.push(...tail);
  return {
    row,
    bytes,
    address: choices.address,
    size,
    addressSize,
    wide,
    lock,
    repeat: repeat || undefined,
    segment,
    operands,
    addressing,
  };
}

const MAX_LENGTH = 15;

/** An encoding of a row of `instructions()`, or undefined if chance made it too long, or that of an earlier row. */
export function tryEncode(row: X86Definition, random: QuickRandom, choices: Choices) {
  const form = attempt(row, random, choices);
  if (form.bytes.length > MAX_LENGTH) return undefined;
  const { definition } = x86Decoder(wordBytes).decode({ byte: (i) => form.bytes[i] ?? 0 });
  return definition === row ? form : undefined;
}

export function encode(row: X86Definition, random: QuickRandom, choices: Choices) {
  for (let tries = 0; tries < 100; tries++) {
    const form = tryEncode(row, random, choices);
    if (form !== undefined) return form;
  }
  throw new Error(`other rows hide ${rowName(row)}`);
}
