import { encodeText } from "../../base/text.js";
import type { SymbolTable } from "./symbols.js";

const EMPTY = Uint8Array.of(0);

/** The name being looked up, as bytes where they already lie, with its hashes. One serves many look-ups. */
export class SymbolName {
  /** As a signed 32-bit number, which V8 need not box. */
  gnuHash = 0;
  length = 0;
  private bytes: Uint8Array = EMPTY;
  private start = 0;
  private knownSysvHash = -1;

  static of(text: string): SymbolName {
    return new SymbolName().pointAt(encodeText(`${text}\0`), 0);
  }

  /** Becomes the NUL-terminated string at `start`. */
  pointAt(bytes: Uint8Array, start: number): this {
    let hash = 5381;
    let at = start;
    for (; bytes[at] !== 0; at++) hash = (Math.imul(hash, 33) + bytes[at]) | 0;
    this.length = at - start;
    this.gnuHash = hash;
    this.bytes = bytes;
    this.start = start;
    this.knownSysvHash = -1;
    return this;
  }

  /** Computed on demand, as few objects lack a GNU table. */
  get sysvHash(): number {
    if (this.knownSysvHash < 0) {
      let hash = 0;
      for (let at = this.start; this.bytes[at] !== 0; at++) {
        hash = (hash << 4) + this.bytes[at];
        hash = (hash ^ ((hash >>> 24) & 0xf0)) & 0x0fff_ffff;
      }
      this.knownSysvHash = hash;
    }
    return this.knownSysvHash;
  }

  isNameOf(symbols: SymbolTable, index: number): boolean {
    const { bytes } = this;
    const other = symbols.strings.bytes;
    const offset = symbols.nameOffset(index);
    // Most references of a C++ library are to its own long names.
    if (other === bytes && offset === this.start) return true;
    for (let i = this.start, j = offset; bytes[i] === other[j]; i++, j++) {
      if (bytes[i] === 0) return true;
    }
    return false;
  }
}
