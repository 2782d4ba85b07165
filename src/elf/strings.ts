import { hex } from "../../base/text.js";
import type { ElfFile } from "./file.js";

const decoder = new TextDecoder();

/** NUL-terminated strings, by offset. The last byte is a NUL, so a scan from a checked offset always ends. */
export class StringTable {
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

  at(offset: number, field: string): string {
    const end = this.bytes.indexOf(0, this.check(offset, field));
    return decoder.decode(this.bytes.subarray(offset, end));
  }
}
