import { EXECUTE, PAGE_SIZE, READ, WRITE, alignDown, alignUp } from "../../memory/page.js";
import { Random } from "../support/random.js";
import { rv64, type Width } from "./width.js";

/** What a run starts from. `x[0]` is ignored, and `scratch` goes to `SCRATCH`. */
export interface State {
  x: BigUint64Array;
  f: BigUint64Array;
  fcsr: number;
  scratch: Uint8Array;
}

/** Code that runs from each of its starts until it traps. It has breakpoints around it, to the ends of its pages. */
export interface Trial {
  name: string;
  /** 16-bit and 32-bit instructions, told apart by their low two bits. */
  code: number[];
  starts: State[];
  /** Where in its page the code starts. By default, the middle. */
  offset?: number;
}

export interface Outcome {
  /** The kind of a `Trap`, or what `memoryFault` gives. */
  stop: string;
  pc: bigint;
  x: BigUint64Array;
  f: BigUint64Array;
  fcsr: number;
  /** By address, the 8-byte words that differ from `dataAreasOf`. */
  memory: Map<number, bigint>;
  /** Only our CPU counts them. */
  instructions?: number;
}

export interface Area {
  address: number;
  bytes: Uint8Array;
  permissions: number;
}

export interface PlacedTrial extends Trial {
  width: Width;
  area: Area;
  entry: number;
}

/** Two writable pages, then a read-only one. Nothing is mapped on either side. */
export const DATA = 0x1000_0000;
export const READ_ONLY = DATA + 2 * PAGE_SIZE;
export const SCRATCH_SIZE = 64;
/** Lies across the boundary between the writable pages. */
export const SCRATCH = DATA + PAGE_SIZE - SCRATCH_SIZE / 2;

const random = new Random("memory");
const lowAreas: Area[] = [
  { address: DATA, bytes: random.bytes(2 * PAGE_SIZE), permissions: READ | WRITE },
  { address: READ_ONLY, bytes: random.bytes(PAGE_SIZE), permissions: READ },
];
lowAreas[0].bytes.fill(0, SCRATCH - DATA, SCRATCH - DATA + SCRATCH_SIZE);
const highBytes = random.bytes(PAGE_SIZE);

export const dataAreasOf = ({ high }: Width): Area[] => [
  ...lowAreas,
  { address: high, bytes: highBytes, permissions: READ | WRITE },
];
export const writableAreasOf = (width: Width) =>
  dataAreasOf(width).filter((area) => area.permissions & WRITE);

const background = {
  x: new BigUint64Array(random.bytes(256).buffer),
  f: new BigUint64Array(random.bytes(256).buffer),
};

/** Arbitrary bits in every register but those given, as in `state({ x: { 10: -1n }, fcsr: 0x20 })`. */
export function state(
  given: { x?: Record<number, bigint>; f?: Record<number, bigint>; fcsr?: number; scratch?: Uint8Array } = {},
): State {
  const scratch = new Uint8Array(SCRATCH_SIZE);
  scratch.set(given.scratch ?? []);
  const x = Object.assign(background.x.slice(), given.x);
  x[0] = 0n;
  return { x, f: Object.assign(background.f.slice(), given.f), fcsr: given.fcsr ?? 0, scratch };
}

export const lengthOf = (instruction: number) => ((instruction & 3) === 3 ? 4 : 2);

export function codeBytes(code: number[]) {
  const halves = code.flatMap((word) => (lengthOf(word) === 4 ? [word & 0xffff, word >>> 16] : [word]));
  return new Uint8Array(Uint16Array.from(halves).buffer);
}

const C_EBREAK = 0x9002;
let codeBytesPlaced = 0;

/** Gives a trial pages that none before it had, so that an engine meets it as new code, not as changed code. */
export function place(trial: Trial, width = rv64): PlacedTrial {
  const code = codeBytes(trial.code);
  const entry = width.code + codeBytesPlaced + (trial.offset ?? PAGE_SIZE / 2);
  const address = alignDown(entry);
  const size = alignUp(entry + code.length) - address;
  codeBytesPlaced += size;
  const bytes = new Uint8Array(new Uint16Array(size / 2).fill(C_EBREAK).buffer);
  bytes.set(code, entry - address);
  const starts = trial.starts.map((start) =>
    width === rv64 ? start : { ...start, x: start.x.map(width.fit) },
  );
  return { ...trial, width, starts, entry, area: { address, bytes, permissions: READ | EXECUTE } };
}

/** An x86-64 host does not tell qemu-user the address of a fault above its 47 bits, so those all count as 0. */
export function memoryFault(address: bigint) {
  return `memory fault at 0x${(address >> 47n ? 0n : address).toString(16)}`;
}

/** Adds to `changes` the words of `now` that differ from what the area first held. */
export function collectChanges(area: Area, now: Uint8Array, changes: Map<number, bigint>) {
  const bytes = Buffer.from(now.buffer, now.byteOffset, now.length);
  const search = (from: number, to: number) => {
    if (bytes.compare(area.bytes, from, to, from, to) === 0) return;
    if (to - from === 8) return void changes.set(area.address + from, bytes.readBigUInt64LE(from));
    search(from, (from + to) / 2);
    search((from + to) / 2, to);
  };
  search(0, bytes.length);
}
