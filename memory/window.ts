import { ElfhostError } from "../base/errors.js";
import { isLittleEndian, missingFeature } from "../base/host-features.js";
import { PAGE_SIZE } from "./page.js";

const MiB = 2 ** 20;

/** WebAssembly pages of 64 KiB: all that a 32-bit memory can have. Only touched pages cost anything. */
export const WASM_PAGES = 65536;

/** `[0, CPU_AREA_SIZE)` of the WebAssembly memory belongs to the CPU: registers, tables and bytecode. */
export const CPU_AREA_SIZE = 120 * MiB;

/**
 * Two tables with one u32 per guest page below 4 GiB: the address where direct access from that page must end,
 * or 0. An entry looks one page ahead. So `last byte < limit[page of first byte]`, compared in 64 bits, checks the
 * permission, a crossed page boundary and the upper address bits at once, for any range up to a page long.
 */
export const READ_LIMITS = CPU_AREA_SIZE;
export const WRITE_LIMITS = READ_LIMITS + 4 * MiB;

/** Guest address `a` below `WINDOW_SIZE` is at `WINDOW_BASE + a`. */
export const WINDOW_BASE = WRITE_LIMITS + 4 * MiB;
export const WINDOW_SIZE = 2 ** 32 - WINDOW_BASE;

/** A new window has this much of the CPU area as zeros. The CPU writes the rest before it reads it. */
export const CLEARED_CPU_AREA = 0x5_0000;

/**
 * A new WebAssembly memory costs a full garbage collection, about 10 ms, so a few are kept for the next process.
 * Zeroed pages stay resident, so one that has been used much is left to the collector.
 */
const spare: Window[] = [];
const MOST_SPARES = 8;
const LARGEST_SPARE = 32 * MiB;

/** A window's use is counted in groups of 2^4 pages, which is how they are brought in. */
const GROUP_SHIFT = 4;
const PAGE_WORDS = PAGE_SIZE / Int32Array.BYTES_PER_ELEMENT;

/** The host has given memories before, but refuses one more. */
export class NoWindowError extends ElfhostError {
  constructor() {
    super("LIMIT_REACHED", "the host has no address space left for another guest", [
      ["hint", "each reserves up to 10 GiB: dispose of machines and libraries, or raise `ulimit -v`"],
    ]);
  }
}

const refusedFirstMemory = (): ElfhostError =>
  new ElfhostError("UNSUPPORTED_HOST", "the host refuses the 4 GiB WebAssembly memory that a guest needs", [
    ["hint", "use a 64-bit Node, without --wasm-max-mem-pages"],
    [
      "hint",
      "it reserves up to 10 GiB of addresses: raise `ulimit -v`, or on Windows enlarge the paging file",
    ],
  ]);

let hasHadMemory = false;

function newMemory(): WebAssembly.Memory {
  // A big-endian host would not fail, but give wrong answers.
  if (!isLittleEndian()) throw missingFeature() as ElfhostError;
  try {
    const memory = new WebAssembly.Memory({ initial: WASM_PAGES, maximum: WASM_PAGES });
    hasHadMemory = true;
    return memory;
  } catch (error) {
    const isRefused = (error as Error).name === "RangeError";
    if (isRefused) throw hasHadMemory ? new NoWindowError() : refusedFirstMemory();
    throw missingFeature() ?? error;
  }
}

/** The WebAssembly memory, through which guest code reaches its low pages without a call. */
export class Window {
  readonly memory = newMemory();
  private readonly buffer = this.memory.buffer;
  /** Indexed by guest address. */
  readonly view = new DataView(this.buffer, WINDOW_BASE, WINDOW_SIZE);
  readonly all = this.bytes(0, WINDOW_SIZE);
  private readonly words = new Int32Array(this.buffer, WINDOW_BASE);
  private readonly readLimits = new Uint32Array(this.buffer, READ_LIMITS, MiB);
  private readonly writeLimits = new Uint32Array(this.buffer, WRITE_LIMITS, MiB);
  /** The groups that any of its owners has touched, which the host keeps resident. */
  private readonly used = new Uint8Array(MiB >> GROUP_SHIFT);
  private usedBytes = 0;

  static take(): Window {
    const window = spare.pop();
    if (window === undefined) return new Window();
    new Uint8Array(window.buffer, 0, CLEARED_CPU_AREA).fill(0);
    return window;
  }

  /** Whether another address space would get it, if it were given back now. */
  get isWanted(): boolean {
    return spare.length < MOST_SPARES && this.usedBytes <= LARGEST_SPARE;
  }

  /** If it is wanted, its guest pages are zero and closed again. */
  giveBack(): void {
    if (this.isWanted) spare.push(this);
  }

  bytes(address: number, length: number): Uint8Array {
    return new Uint8Array(this.buffer, WINDOW_BASE + address, length);
  }

  /** Writing zeros over zeros would make the host find memory for a page that the guest never used. */
  clear(page: number): void {
    const { words } = this;
    const end = (page + 1) * PAGE_WORDS;
    let at = page * PAGE_WORDS;
    while (at < end && (words[at] | words[at + 1] | words[at + 2] | words[at + 3]) === 0) at += 4;
    if (at < end) words.fill(0, at, end);
  }

  canRead(address: number, length: number): boolean {
    return address >= 0 && address + length <= this.readLimits[address >>> 12];
  }

  canWrite(address: number, length: number): boolean {
    return address >= 0 && address + length <= this.writeLimits[address >>> 12];
  }

  setAccess(page: number, readable: boolean, writable: boolean): void {
    if (this.used[page >> GROUP_SHIFT] === 0) this.usedBytes += PAGE_SIZE << GROUP_SHIFT;
    this.used[page >> GROUP_SHIFT] = 1;
    setLimit(this.readLimits, page, readable);
    setLimit(this.writeLimits, page, writable);
  }
}

function setLimit(limits: Uint32Array, page: number, open: boolean): void {
  if (open === (limits[page] !== 0)) return;
  limits[page] = open ? (page + (limits[page + 1] !== 0 ? 2 : 1)) * PAGE_SIZE : 0;
  if (page > 0 && limits[page - 1] !== 0) limits[page - 1] = (page + (open ? 1 : 0)) * PAGE_SIZE;
}
