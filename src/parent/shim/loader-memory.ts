import { decodeText } from "../../../base/text.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { alignUp, READ, WRITE } from "../../../memory/page.js";
import { packWords } from "../../elf/encode.js";
import { PATH_MAX } from "../../linux/files/path.js";
import type { Mappings } from "../../linux/address-space/mappings.js";

const CHUNK_SIZE = 64 * 1024;
const GRANULE = 64;
/** Mangled names can be far longer than paths. */
const LONGEST_TEXT = 256 * PATH_MAX;
/** The loader's variables are read-only to the guest once it is relocated. */
const FORCE = { force: true };

/** Guest memory as the loader uses it: words, strings, and a heap that is there before libc's malloc is. */
export class LoaderMemory {
  private next = 0;
  private end = 0;
  /** By size. */
  private readonly freed = new Map<number, number[]>();

  constructor(
    readonly space: AddressSpace,
    private readonly mappings: Mappings,
    readonly wordBytes: number,
  ) {}

  load(address: number, size = this.wordBytes): number {
    return Number(this.space.readUint(address, size, FORCE));
  }

  store(address: number, value: number | bigint, size = this.wordBytes): void {
    this.space.writeUint(address, size, value, FORCE);
  }

  storeAll(address: number, words: readonly (number | bigint)[]): void {
    this.space.write(address, packWords(words, this.wordBytes), FORCE);
  }

  loadText(address: number): string {
    return decodeText(this.space.readCString(address, LONGEST_TEXT));
  }

  /** Zeroed. */
  allocate(size: number): number {
    size = alignUp(size, GRANULE);
    const reused = this.freed.get(size)?.pop();
    if (reused !== undefined) {
      this.space.write(reused, new Uint8Array(size), FORCE);
      return reused;
    }
    if (this.next + size > this.end) {
      const chunk = alignUp(size, CHUNK_SIZE);
      this.next = this.mappings.findPlace(chunk);
      this.end = this.next + chunk;
      this.space.map(this.next, chunk, READ | WRITE, "[loader]");
    }
    return (this.next += size) - size;
  }

  free(address: number, size: number): void {
    size = alignUp(size, GRANULE);
    const list = this.freed.get(size);
    if (list === undefined) this.freed.set(size, [address]);
    else list.push(address);
  }
}
