import { PAGE_SIZE, READ, WRITE } from "../../memory/page.js";
import { mode } from "./mode.js";
import { QuickRandom } from "./random.js";

export interface Area {
  address: number;
  bytes: Buffer;
  permissions: number;
}

/** Two writable pages, then a read-only one. Nothing is mapped on either side. */
export const DATA = 0x1000_0000;
export const READ_ONLY = DATA + 2 * PAGE_SIZE;
/** A writable page far from those. */
export const HIGH = mode.farPage;

const random = new QuickRandom("state");
const noise = (size: number) => Buffer.from(random.bytes(size));
export const dataAreas: Area[] = [
  { address: DATA, bytes: noise(2 * PAGE_SIZE), permissions: READ | WRITE },
  { address: READ_ONLY, bytes: noise(PAGE_SIZE), permissions: READ },
  { address: HIGH, bytes: noise(PAGE_SIZE), permissions: READ | WRITE },
];
export const writableAreas = dataAreas.filter((area) => area.permissions & WRITE);

/** `struct state` of testdata/x86/trials.c. From `x87Control` on it is what FXSAVE writes. */
export const layout = {
  gpr: 0,
  rflags: 128,
  fsBase: 136,
  gsBase: 144,
  pc: 152,
  x87Control: 160,
  x87Status: 162,
  x87Tags: 164,
  mxcsr: 184,
  st: 192,
  xmm: 320,
  size: 576,
};

export const FLAG = { CF: 1, PF: 4, AF: 0x10, ZF: 0x40, SF: 0x80, DF: 0x400, OF: 0x800 };
export const ARITHMETIC_FLAGS = 0x8d5;
const FIXED_FLAGS = 0x202;

export function readBits(bytes: Buffer, at: number, size: number) {
  if (size < 8) return BigInt(bytes.readUIntLE(at, size));
  const low = bytes.readBigUInt64LE(at);
  return size === 8 ? low : low | (readBits(bytes, at + 8, size - 8) << 64n);
}

export function writeBits(bytes: Buffer, at: number, size: number, value: bigint | number) {
  let bits = BigInt(value);
  for (; size >= 8; size -= 8, at += 8, bits >>= 64n) bytes.writeBigUInt64LE(BigInt.asUintN(64, bits), at);
  for (; size > 0; size--, at++, bits >>= 8n) bytes[at] = Number(bits & 0xffn);
}

const backgrounds = Array.from({ length: 61 }, () => {
  const bytes = noise(layout.size).fill(0, layout.rflags, layout.st);
  for (let i = 0; i < 8; i++) bytes.fill(0, layout.st + 16 * i + 10, layout.st + 16 * i + 16);
  bytes.writeUInt16LE(0x037f, layout.x87Control);
  bytes.writeUInt16LE(random.u32() & 0x7f00, layout.x87Status);
  bytes[layout.x87Tags] = random.u32();
  bytes.writeUInt32LE(0x1f80, layout.mxcsr);
  return bytes;
});

/** Every register, and for a start, what it stores in memory first. Values are unsigned bit patterns. */
export class State {
  readonly stores: { address: number; bytes: Uint8Array }[] = [];

  constructor(readonly bytes: Buffer) {}

  /**
   * Arbitrary registers, arithmetic flags, x87 tags, stack top and condition codes. The control words are as Linux
   * starts a process, no exception flag is set, and DF is clear.
   */
  static random(random: QuickRandom) {
    const state = new State(Buffer.from(random.pick(backgrounds)));
    state.rflags = (random.u32() & ARITHMETIC_FLAGS) | FIXED_FLAGS;
    return state;
  }

  /** Stores bytes, or the low `size` bytes of a number. Whatever falls outside the writable areas is dropped. */
  store(address: number, value: Uint8Array | bigint, size = 8) {
    const bytes = typeof value === "bigint" ? Buffer.allocUnsafe(size) : value;
    if (typeof value === "bigint") writeBits(bytes, 0, size, value);
    for (const area of writableAreas) {
      const from = Math.max(address, area.address);
      const to = Math.min(address + bytes.length, area.address + area.bytes.length);
      if (from < to) this.stores.push({ address: from, bytes: bytes.subarray(from - address, to - address) });
    }
  }

  gpr(n: number) {
    return readBits(this.bytes, layout.gpr + 8 * n, 8);
  }
  /** Keeps the bytes above `size`. */
  setGpr(n: number, value: bigint | number, size = 8) {
    writeBits(this.bytes, layout.gpr + 8 * n, size, value);
  }
  xmm(n: number) {
    return readBits(this.bytes, layout.xmm + 16 * n, 16);
  }
  setXmm(n: number, value: bigint) {
    writeBits(this.bytes, layout.xmm + 16 * n, 16, value);
  }
  /** By place in the stack, all 80 bits. The tags are by physical number, and are left alone. */
  st(i: number) {
    return readBits(this.bytes, layout.st + 16 * i, 10);
  }
  setSt(i: number, value: bigint) {
    writeBits(this.bytes, layout.st + 16 * i, 10, value);
  }
  /** By physical number, so set `x87Status` first. */
  mmx(n: number) {
    return readBits(this.bytes, layout.st + 16 * ((n - this.top) & 7), 8);
  }
  setMmx(n: number, value: bigint) {
    writeBits(this.bytes, layout.st + 16 * ((n - this.top) & 7), 8, value);
  }
  get top() {
    return (this.x87Status >> 11) & 7;
  }

  declare rflags: number;
  declare mxcsr: number;
  declare x87Control: number;
  declare x87Status: number;
  /** Bit n is set if physical register n is in use. */
  declare x87Tags: number;
  declare fsBase: number;
  declare gsBase: number;
  declare pc: number;
}

const fieldSizes = {
  rflags: 4,
  mxcsr: 4,
  x87Control: 2,
  x87Status: 2,
  x87Tags: 1,
  fsBase: 6,
  gsBase: 6,
  pc: 6,
};
for (const [name, size] of Object.entries(fieldSizes)) {
  const at = layout[name];
  Object.defineProperty(State.prototype, name, {
    get() {
      return this.bytes.readUIntLE(at, size);
    },
    set(value) {
      this.bytes.writeUIntLE(size === 4 ? value >>> 0 : value, at, size);
    },
  });
}

/** The state in which a run ended. */
export class Outcome extends State {
  constructor(
    bytes: Buffer,
    /** "end" at an INT3, with the pc after it; the kind of a `Trap`; or what `memoryFault` gives. */
    public stop: string,
    /** The bytes of `writableAreas`, good only while this outcome is being compared. */
    readonly images: Buffer[],
  ) {
    super(bytes);
  }

  /** Live bytes, which a mask may change. Fewer, or none, if the range is not all writable. */
  memory(address: number, size: number) {
    for (const [i, area] of writableAreas.entries()) {
      const offset = address - area.address;
      if (offset > -size && offset < area.bytes.length)
        return this.images[i].subarray(Math.max(offset, 0), offset + size);
    }
    return Buffer.alloc(0);
  }
}

/** By page, as CPUs take the parts of a wide operand in different orders. Beyond 48 bits they raise #GP or #SS. */
export function memoryFault(address: bigint) {
  if (BigInt.asIntN(48, address) !== BigInt.asIntN(64, address)) return "protection";
  return `memory fault in page 0x${(address & ~0xfffn).toString(16)}`;
}
