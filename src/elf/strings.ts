import { decodeText, hex } from "../../base/text.js";
import type { ElfFile } from "./file.js";
import { WorkLimit } from "./limits.js";

/** Few names are longer, even in C++. */
const LONG_NAME = 4096;

/** NUL-terminated strings, by offset. The last byte is a NUL, so a scan from a checked offset always ends. */
export class StringTable {
  private limit: WorkLimit | undefined = undefined;

  constructor(
    private readonly file: ElfFile,
    readonly bytes: Uint8Array,
    field: string,
  ) {
    if (bytes.at(-1) !== 0) throw file.damaged(field, "does not end with a NUL");
  }

  /** Returns `offset`, which came from `field`, if a string starts there. */
  check(offset: number, field: string): number {
    if (offset < this.bytes.length) return offset;
    throw this.file.damaged(field, `(${hex(offset)}) lies outside its string table`);
  }

  at(offset: number, field: string, longest = Infinity): string {
    const length = this.bytes.indexOf(0, this.check(offset, field)) - offset;
    if (length > longest)
      throw this.file.excessive(field, `has ${length} bytes, and the limit is ${longest}`);
    this.noteRead(length);
    return decodeText(this.bytes.subarray(offset, offset + length));
  }

  /** Many symbols can share one long name, or its tails. */
  noteRead(length: number): void {
    if (length <= LONG_NAME) return;
    const allowance = 2 ** 27 + 4 * this.bytes.length;
    (this.limit ??= new WorkLimit(this.file, "st_name", "repeats long names too often", allowance)).spend(
      length,
    );
  }
}
