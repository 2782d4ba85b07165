import type { PageFrame } from "../../../memory/dataspace.js";
import { entriesInRange, PAGE_SIZE } from "../../../memory/page.js";
import { fail } from "../basics/errno.js";
import type { FileHandle } from "./file-system.js";

const WORDS = PAGE_SIZE / Int32Array.BYTES_PER_ELEMENT;
const wordsOf = (page: Uint8Array): Int32Array => new Int32Array(page.buffer, page.byteOffset, WORDS);

function areEqual(first: Uint8Array, second: Uint8Array): boolean {
  const [a, b] = [wordsOf(first), wordsOf(second)];
  for (let i = 0; i < WORDS; i++) if (a[i] !== b[i]) return false;
  return true;
}

/**
 * The pages of a file that shared mappings have touched. They are the file's true content until they are written
 * back. The CPU stores to them unseen, so a change is found by comparing a page with a copy of what the file has.
 */
export class SharedPages {
  /** By page index. Every shared mapping of the file shows these. */
  readonly frames = new Map<number, PageFrame>();
  /** Only once a mapping could write. */
  private stored: Map<number, Uint8Array> | undefined;

  expectWrites(): void {
    this.stored ??= new Map([...this.frames].map(([index, { bytes }]) => [index, bytes.slice()]));
  }

  /** A mapping has read the page at `position` from the file. */
  loaded(position: number, page: Uint8Array): void {
    this.stored?.set(position / PAGE_SIZE, page.slice());
  }

  /** Corrects what was read from the file. */
  overlay(bytes: Uint8Array, position: number): void {
    if (this.stored === undefined) return;
    this.each(position, position + bytes.length, (frame, _, from, to, at) =>
      bytes.set(frame.bytes.subarray(from, to), at),
    );
  }

  /** Follows a write to the file. */
  update(bytes: Uint8Array, position: number): void {
    this.each(position, position + bytes.length, (frame, index, from, to, at) => {
      const piece = bytes.subarray(at, at + to - from);
      for (const user of frame.users) user.codeWillChange(from, to - from);
      frame.bytes.set(piece, from);
      this.stored?.get(index)?.set(piece, from);
    });
  }

  /** Forgets all that lies past `size`. */
  cut(size: number): void {
    const first = Math.ceil(size / PAGE_SIZE);
    this.update(new Uint8Array(first * PAGE_SIZE - size), size);
    for (const [index, frame] of entriesInRange(this.frames, first, Infinity)) this.drop(index, frame);
  }

  /** Writes the changed pages of a range to `file`. */
  writeBack(file: FileHandle, start: number, end: number): void {
    let size: number | undefined;
    this.each(start, end, ({ bytes }, index) => {
      const stored = this.stored?.get(index);
      if (stored === undefined || areEqual(stored, bytes)) return;
      size ??= file.status().size;
      const length = Math.min(PAGE_SIZE, size - index * PAGE_SIZE);
      for (let done = 0; done < length;) {
        const count = file.write?.(bytes.subarray(done, length), index * PAGE_SIZE + done);
        done += typeof count === "number" && count > 0 ? count : fail("EIO");
      }
      stored.set(bytes);
    });
  }

  /** Frees the pages of a range that no address space shows and that the file has as they are. */
  trim(start: number, end: number): void {
    this.each(start, end, (frame, index) => {
      const stored = this.stored?.get(index);
      if (frame.users.length === 0 && (stored === undefined || areEqual(stored, frame.bytes)))
        this.drop(index, frame);
    });
  }

  private drop(index: number, frame: PageFrame): void {
    this.frames.delete(index);
    this.stored?.delete(index);
    for (const user of frame.users) user.evict();
  }

  /** Visits each page's part `[from, to)` of a range, which is `at` bytes into it. */
  private each(
    start: number,
    end: number,
    visit: (frame: PageFrame, index: number, from: number, to: number, at: number) => void,
  ): void {
    if (start === end) return;
    for (const [index, frame] of entriesInRange(
      this.frames,
      Math.floor(start / PAGE_SIZE),
      Math.ceil(end / PAGE_SIZE),
    )) {
      const base = index * PAGE_SIZE;
      const from = Math.max(0, start - base);
      visit(frame, index, from, Math.min(PAGE_SIZE, end - base), base + from - start);
    }
  }
}
