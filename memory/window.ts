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

/** The WebAssembly memory, through which guest code reaches its low pages without a call. */
export class Window {
  readonly memory = new WebAssembly.Memory({ initial: WASM_PAGES, maximum: WASM_PAGES });
  private readonly buffer = this.memory.buffer;
  /** Indexed by guest address. */
  readonly view = new DataView(this.buffer, WINDOW_BASE, WINDOW_SIZE);
  readonly all = this.bytes(0, WINDOW_SIZE);
  private readonly readLimits = new Uint32Array(this.buffer, READ_LIMITS, MiB);
  private readonly writeLimits = new Uint32Array(this.buffer, WRITE_LIMITS, MiB);

  bytes(address: number, length: number): Uint8Array {
    return new Uint8Array(this.buffer, WINDOW_BASE + address, length);
  }

  canRead(address: number, length: number): boolean {
    return address >= 0 && address + length <= this.readLimits[address >>> 12];
  }

  canWrite(address: number, length: number): boolean {
    return address >= 0 && address + length <= this.writeLimits[address >>> 12];
  }

  setAccess(page: number, readable: boolean, writable: boolean): void {
    setLimit(this.readLimits, page, readable);
    setLimit(this.writeLimits, page, writable);
  }
}

function setLimit(limits: Uint32Array, page: number, open: boolean): void {
  if (open === (limits[page] !== 0)) return;
  limits[page] = open ? (page + (limits[page + 1] !== 0 ? 2 : 1)) * PAGE_SIZE : 0;
  if (page > 0 && limits[page - 1] !== 0) limits[page - 1] = (page + (open ? 1 : 0)) * PAGE_SIZE;
}
