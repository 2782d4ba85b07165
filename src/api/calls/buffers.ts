// The strings and typed arrays of one call, which are in the guest's memory for as long as it lasts.
import type { ScalarValue } from "../../../cpu/call-layout.js";
import { alignDown, alignUp } from "../../../memory/page.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import { mapPages, unmapPages } from "./pages.js";

export interface CopiedArgument {
  /** Among the arguments. */
  readonly position: number;
  readonly bytes: Uint8Array;
  readonly isCopiedBack: boolean;
}

/** What is copied as one: views that overlap or touch do so in the guest too. */
interface Piece {
  bytes: Uint8Array;
  readonly isCopiedBack: boolean;
  /** From the start of the whole. */
  readonly offset: number;
}

/** As `malloc` aligns. */
const ALIGNMENT = 16;
const FORCE = { force: true };

export class CallBuffers {
  /** What is left of the stack for the function. */
  readonly stackTop: number;
  private readonly pieces: Piece[] = [];
  private readonly start: number;
  private readonly size: number;

  /** Copies the buffers in, and puts their addresses among `values`. */
  constructor(
    private readonly process: LinuxProcess,
    buffers: readonly CopiedArgument[],
    values: ScalarValue[],
    stackTop: number,
    /** More bytes than this get pages of their own, which costs a tenth of a millisecond. */
    private readonly stackRoom: number,
  ) {
    const { pieces } = this;
    const offsets: number[] = [];
    let size = 0;
    for (const group of byMemory(buffers)) {
      let piece: Piece | undefined;
      for (const { position, bytes, isCopiedBack } of group) {
        const distance = piece ? bytes.byteOffset - piece.bytes.byteOffset : Infinity;
        if (piece && distance <= piece.bytes.length) {
          const length = Math.max(piece.bytes.length, distance + bytes.length);
          piece.bytes = new Uint8Array(bytes.buffer, piece.bytes.byteOffset, length);
          offsets[position] = piece.offset + distance;
        } else {
          // A view is aligned in its buffer, so this keeps aligned those that join the piece.
          const offset = (offsets[position] = alignUp(size, ALIGNMENT) + (bytes.byteOffset % ALIGNMENT));
          pieces.push((piece = { bytes, isCopiedBack, offset }));
        }
        size = piece.offset + Math.max(piece.bytes.length, 1);
      }
    }
    this.size = size;
    const fits = size <= stackRoom;
    this.start = fits ? alignDown(stackTop - size, ALIGNMENT) : mapPages(process, size, "[arguments]");
    this.stackTop = fits ? this.start : stackTop;
    for (const { position } of buffers) values[position] = this.start + offsets[position];
    try {
      for (const { bytes, offset } of pieces) process.cpu.memory.write(this.start + offset, bytes);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  copyBack(): void {
    for (const { bytes, offset, isCopiedBack } of this.pieces)
      if (isCopiedBack) this.process.cpu.memory.readInto(this.start + offset, bytes, FORCE);
  }

  release(): void {
    if (this.size > this.stackRoom) unmapPages(this.process, this.start, this.size);
  }
}

/** The views of each `ArrayBuffer`, from its start on. */
function byMemory(buffers: readonly CopiedArgument[]): (readonly CopiedArgument[])[] {
  if (buffers.length === 1) return [buffers];
  return [...new Set(buffers.map(({ bytes }) => bytes.buffer))].map((memory) =>
    buffers
      .filter(({ bytes }) => bytes.buffer === memory)
      .sort((a, b) => a.bytes.byteOffset - b.bytes.byteOffset),
  );
}
