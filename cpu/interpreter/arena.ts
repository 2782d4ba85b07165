import { opcodes, record } from "./bytecode.js";
import { FIRST_FACT, HOLE_SIZE, holes, type Template } from "./template.js";

/** No block's record and cells are larger than this. */
export const MAX_RECORD_BYTES = 1 << 20;

const { constant: CONSTANT, fieldCell: FIELD_CELL, address: ADDRESS } = holes;
const TWO_32 = 2 ** 32;

/** Writes block records to a range of the CPU area. Records grow from its bottom, and cells from its top. */
export class Arena {
  readonly bytes: Uint8Array;
  /** Counts the host's objects that belong to its blocks, for `CacheLimits`. */
  details = 0;
  private readonly words: Int32Array;
  /** In words. */
  private cursor = 0;
  private cells = 0;
  private header = 0;
  /** The halves of the pc of the block being written. */
  private low = 0;
  private high = 0;
  /** The bits that the high half of an address can have. */
  private readonly highMask: number;

  constructor(
    readonly state: DataView,
    private readonly start: number,
    private readonly end: number,
    wordBytes: number,
  ) {
    this.highMask = wordBytes === 8 ? -1 : 0;
    this.bytes = new Uint8Array(state.buffer, 0, end);
    this.words = new Int32Array(state.buffer, 0, end / 4);
    this.clear();
  }

  get isFull(): boolean {
    return 4 * (this.cells - this.cursor) < MAX_RECORD_BYTES;
  }

  clear(): void {
    this.details = 0;
    this.cursor = this.start >> 2;
    this.cells = this.end >> 2;
  }

  /** Room that lasts until `clear`, or undefined if there is none. */
  reserve(bytes: number): number | undefined {
    return 4 * (this.cells - this.cursor) - bytes < MAX_RECORD_BYTES ? undefined : this.take(bytes);
  }

  /** Room for a part of the block being written. */
  take(bytes: number): number {
    return 4 * (this.cells -= 2 * ((bytes + 7) >> 3));
  }

  /** Starts a record for the pc with these halves, and returns its address. */
  begin(low: number, high: number): number {
    const address = 4 * this.cursor;
    this.header = this.cursor;
    this.words[this.header] = this.low = low;
    this.words[this.header + 1] = this.high = high;
    this.cursor += record.code >> 2;
    return address;
  }

  /** Adds the instruction that is `offset` bytes into the block. */
  add(template: Template, facts: Int32Array, offset: number): void {
    const { words, cursor } = this;
    const code = template.words;
    const open = template.holes;
    for (let i = 0; i < code.length; i++) {
      const word = code[i];
      words[cursor + i] = word > FIRST_FACT ? word : facts[FIRST_FACT - word];
    }
    this.cursor = cursor + code.length;
    for (let i = 0; i < open.length; i += HOLE_SIZE) {
      const kind = open[i];
      const at = cursor + open[i + 1];
      const a = open[i + 2];
      if (kind === ADDRESS) this.putAddress(at, offset + facts[a] + open[i + 3]);
      else {
        const cell = (this.cells -= 2);
        words[at] = 4 * cell;
        if (kind === CONSTANT) {
          words[cell] = a;
          words[cell + 1] = open[i + 3];
        } else if (kind === FIELD_CELL) {
          words[cell] = facts[a];
          words[cell + 1] = facts[a] >> 31;
        } else this.putAddress(cell, offset + facts[a] + open[i + 3]);
      }
    }
  }

  /** Adds the exit of a block that has none, and is `size` bytes long. */
  fallThrough(size: number): void {
    this.words[this.cursor] = opcodes.goTo;
    this.putAddress(this.cursor + 1, size);
    this.cursor += 3;
  }

  /** Completes the record's header. It is in no bucket, and its runs are not counted. */
  finish(id: number, instructions: number): void {
    const { words, header } = this;
    words[header + (record.next >> 2)] = 0;
    words[header + (record.entry >> 2)] = 0;
    words[header + (record.countdown >> 2)] = 0;
    words[header + (record.instructions >> 2)] = instructions;
    words[header + (record.id >> 2)] = id;
  }

  private putAddress(at: number, distance: number): void {
    const sum = (this.low >>> 0) + distance;
    this.words[at] = sum;
    this.words[at + 1] = (sum < 0 ? this.high - 1 : sum < TWO_32 ? this.high : this.high + 1) & this.highMask;
  }
}
