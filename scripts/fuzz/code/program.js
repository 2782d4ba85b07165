// Random programs, and the registers and memory that they start with.
import { PAGE_SIZE } from "../../../dist/memory/page.js";
import { CODE, DATA, FAR, READ_ONLY, TABLE_LENGTH, TABLES } from "./layout.js";

const FUNCTIONS = 3;
const scratch = new DataView(new ArrayBuffer(8));

function pointer(random, start) {
  const offset = random.chance(0.9) ? 16 * random.below(16) : random.below(256);
  if (random.chance(0.85))
    return DATA + random.pick([PAGE_SIZE / 2, PAGE_SIZE - 128, PAGE_SIZE + 512]) + offset;
  return random.pick([READ_ONLY - 128, FAR + 1024, start + 64, CODE + PAGE_SIZE + 3072]) + (offset & ~15);
}

function integer(random) {
  if (random.chance(0.4)) return random.u64();
  if (random.chance(0.5)) return BigInt(random.below(70));
  return BigInt.asUintN(
    64,
    (random.pick([1n, -1n]) << BigInt(random.below(65))) + BigInt(random.below(3) - 1),
  );
}

/** 64 bits that are mostly an ordinary double, or two ordinary singles, or one that is boxed. */
function float(random) {
  const value = () => (random.below(2000) - 500) / random.pick([1, 1, 8, 7]);
  if (random.chance(0.15)) return integer(random);
  if (random.chance(0.5)) scratch.setFloat64(0, value());
  else {
    scratch.setFloat32(0, value());
    scratch.setFloat32(4, value());
    if (random.chance(0.5)) scratch.setInt32(0, -1);
  }
  return scratch.getBigUint64(0);
}

/** As `[register, value]`. */
function startingRegisters(kit, random, start) {
  const { registers } = kit.isa;
  const general = registers.filter(({ group }) => group === "general");
  const floatOf = (bits) =>
    bits === 80
      ? (BigInt(0x3ff8 + random.below(16)) << 64n) | (1n << 63n) | random.u64()
      : BigInt.asUintN(bits, (float(random) << 64n) | float(random));
  return [
    ...general.map((it, n) => [
      it,
      kit.pointers.includes(n) ? BigInt(pointer(random, start)) : integer(random),
    ]),
    ...kit.floats.map((it) => [it, floatOf(it.bits)]),
    ...Object.entries(kit.controls).map(([name, { usual, bits }]) => [
      registers.find((it) => it.name === name),
      BigInt(random.chance(0.8) ? usual : random.u32() & bits),
    ]),
  ];
}

/** A piece is a function of its address, and of `addressOf` a label, to its bytes. It keeps its length. */
class Writer {
  pieces = [];
  labels = new Map();
  /** Each is a list of labels. */
  tables = [];

  constructor(kit, random, rewrites) {
    Object.assign(this, { kit, random, rewrites });
    // Neighbours in the table work on the same registers, so one's result is the next one's operand.
    const first = random.below(kit.rows.length);
    this.palette = kit.rows.slice(Math.max(first - 20, 0), first + 20);
  }

  add(piece) {
    this.pieces.push(Array.isArray(piece) ? () => piece : piece);
  }

  label(name) {
    this.labels.set(name, this.pieces.length);
  }

  indirect(isCall, label) {
    const table = TABLES + 8 * TABLE_LENGTH * this.tables.length;
    this.tables.push(Array.from({ length: TABLE_LENGTH }, label));
    this.add(this.kit.indirect(isCall, table, this.random.pick([0, 1, TABLE_LENGTH - 1, TABLE_LENGTH - 1])));
  }

  /** `calls` is the share of the pieces that call a function. */
  body(name, length, calls) {
    const { kit, random } = this;
    const anyFunction = () => `function ${random.below(FUNCTIONS)}`;
    const control = random.pick([0.05, 0.15, 0.3]);
    for (let n = 0; n < length; n++) {
      this.label(`${name}.${n}`);
      const ahead = () => `${name}.${Math.min(n + 1 + random.below(6), length)}`;
      const behind = () => `${name}.${Math.max(n - random.below(8), 0)}`;
      if (random.chance(calls)) {
        if (random.chance(0.3)) this.indirect(true, anyFunction);
        else this.toLabel(kit.call, anyFunction());
      } else if (random.chance(control)) this.control(ahead, behind);
      else if (random.chance(0.04))
        this.add(kit.advance(random.pick(kit.pointers.slice(1)), random.pick([1, 8, 16, -16])));
      else if (this.rewrites && random.chance(0.05))
        this.toLabel((_, to) => kit.storeByte(to - 1), random.pick([ahead(), behind(), anyFunction()]));
      else {
        const rows = random.pick([kit.commonRows, kit.rows, this.palette, this.palette]);
        this.add(kit.instruction(random.pick(rows), random));
      }
    }
    this.label(`${name}.${length}`);
  }

  control(ahead, behind) {
    const { kit, random } = this;
    const mask = random.pick([1, 3, 15]);
    const kind = random.below(100);
    if (kind < 50) this.toLabel(kit.branch(random), random.chance(0.9) ? ahead() : behind());
    else if (kind < 78) this.toLabel((at, to) => kit.loop(at, to, mask), behind());
    else if (kind < 93) this.indirect(false, ahead);
    else this.toLabel(kit.jump, ahead());
  }

  toLabel(write, label) {
    this.add((at, addressOf) => write(at, addressOf(label)));
  }

  link(start) {
    const addresses = [start];
    for (const piece of this.pieces) addresses.push(addresses.at(-1) + piece(start, () => start).length);
    const addressOf = (label) => addresses[this.labels.get(label)];
    const code = Uint8Array.from(this.pieces.flatMap((piece, n) => piece(addresses[n], addressOf)));
    const tables = BigUint64Array.from(this.tables.flat(), (label) => BigInt(addressOf(label)));
    return { code, tables: new Uint8Array(tables.buffer) };
  }
}

/** An endless loop that sets its pointers, and some functions. */
function stream(kit, random, start) {
  const writer = new Writer(kit, random, random.chance(0.2));
  const [stackPointer, ...others] = kit.pointers;
  writer.label("start");
  writer.add(kit.setPointer(stackPointer, DATA + PAGE_SIZE + 3072));
  for (const register of others)
    if (random.chance(0.7)) writer.add(kit.setPointer(register, pointer(random, start)));
  writer.body("main", 2 + random.below(random.pick([8, 30, 60])), random.pick([0, 0.05, 0.15]));
  writer.toLabel(kit.jump, "start");
  for (let n = 0; n < FUNCTIONS; n++) {
    const hasFrame = random.chance(0.4);
    writer.label(`function ${n}`);
    if (hasFrame) writer.add(kit.prologue);
    writer.body(`function ${n}`, random.below(6), hasFrame ? 0.15 : 0);
    if (hasFrame) writer.add(kit.epilogue);
    if (random.chance(0.85)) writer.add(kit.return);
    else writer.indirect(false, () => `function ${random.below(FUNCTIONS)}`);
  }
  return writer.link(start);
}

export function randomProgram(kit, random, isRaw) {
  // Often across the end of a page.
  const start = CODE + PAGE_SIZE - 2 * random.below(random.pick([100, 2000]));
  const { code, tables = new Uint8Array(0) } = isRaw
    ? { code: random.bytes(256) }
    : stream(kit, random, start);
  const values = BigUint64Array.from({ length: 32 }, () => (random.chance(0.5) ? float : integer)(random));
  const data = Buffer.alloc(2 * PAGE_SIZE, new Uint8Array(values.buffer));
  return { start, code, tables, data, registers: startingRegisters(kit, random, start) };
}
