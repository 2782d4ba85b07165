// Guest memory for what host functions hand to a guest: the stubs of callbacks, and returned strings and arrays.
import { ElfhostError } from "../../../base/errors.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { alignUp, EXECUTE, READ, WRITE } from "../../../memory/page.js";
import { WINDOW_SIZE } from "../../../memory/window.js";
import type { Architecture } from "../../parent/architecture.js";
import { STUB_SIZE, stubsFor } from "../../parent/host-stubs.js";
import { bytesForC } from "../bytes.js";

const CHUNK_SIZE = 64 * 1024;
const STUBS_PER_CHUNK = 1024;
/** As `malloc` aligns. */
const ALIGNMENT = 16;
const LOWEST_PLACE = 2 ** 20;
/** Clear of the room that the stack may grow into. */
const HIGHEST_PLACE = WINDOW_SIZE - 512 * 2 ** 20;

interface Chunk {
  readonly name: string;
  readonly size: number;
  /** Of stubs. Any other chunk is data. */
  readonly code?: () => Uint8Array;
  start?: number;
}

interface Place {
  readonly chunk: Chunk;
  readonly offset: number;
}

function isMapped(chunk: Chunk, { regions }: AddressSpace): chunk is Chunk & { start: number } {
  return chunk.start !== undefined && regions.mappings(chunk.start, chunk.size).at(0)?.name === chunk.name;
}

/** A write drops what the CPU has decoded there. */
function forgetCode(chunk: Chunk, memory: AddressSpace): void {
  if (chunk.code && isMapped(chunk, memory)) memory.write(chunk.start, chunk.code(), { force: true });
}

/**
 * Places are handed out once and for good, and are mapped in whichever address space lacks them when they are asked
 * for. So nothing here has to be copied by `fork`, or taken back by a snapshot.
 */
export class HostMemory {
  private readonly stubChunks = new Map<string, Chunk>();
  private readonly texts = new Map<string, Place>();
  private latestStubs: Chunk | undefined;
  private next: Place | undefined;
  /** Each chunk lies below all earlier ones, so that none is ever taken for another. */
  private ceiling = HIGHEST_PLACE;

  stub(memory: AddressSpace, architecture: Architecture, number: number): number {
    const first = number - (number % STUBS_PER_CHUNK);
    const key = `${architecture.name} ${first}`;
    const chunk = this.stubChunks.get(key) ?? {
      name: "[host functions]",
      size: STUBS_PER_CHUNK * STUB_SIZE,
      code: () =>
        stubsFor(
          architecture.hostStub,
          Array.from({ length: STUBS_PER_CHUNK }, (_, index) => first + index),
        ),
    };
    if (!this.stubChunks.has(key)) {
      // A stub's decoded code takes ten times the memory of all else in a callback, and most are never called again.
      if (this.latestStubs) forgetCode(this.latestStubs, memory);
      this.stubChunks.set(key, (this.latestStubs = chunk));
    }
    return this.startOf(chunk, memory) + (number - first) * STUB_SIZE;
  }

  /** Equal texts share one copy. Each array gets its own. */
  copy(memory: AddressSpace, content: string | ArrayBufferView): number {
    const bytes = bytesForC(content);
    const isText = typeof content === "string";
    const place = (isText ? this.texts.get(content) : undefined) ?? this.allocate(bytes.length);
    if (isText) this.texts.set(content, place);
    const address = this.startOf(place.chunk, memory) + place.offset;
    memory.write(address, bytes, { force: true });
    return address;
  }

  private allocate(length: number): Place {
    const size = alignUp(Math.max(length, 1), ALIGNMENT);
    const { next } = this;
    const place =
      next && next.offset + size <= next.chunk.size
        ? next
        : { chunk: { name: "[host results]", size: alignUp(size, CHUNK_SIZE) }, offset: 0 };
    this.next = { chunk: place.chunk, offset: place.offset + size };
    return place;
  }

  private startOf(chunk: Chunk, memory: AddressSpace): number {
    const { regions } = memory;
    const { name, size, code } = chunk;
    if (isMapped(chunk, memory)) return chunk.start;
    if (chunk.start === undefined || !regions.isFree(chunk.start, size)) {
      const start = regions.findFree(size, { from: LOWEST_PLACE, to: this.ceiling, topDown: true });
      if (start === undefined) throw new ElfhostError("LIMIT_REACHED", `the guest has no room for ${name}`);
      chunk.start = this.ceiling = start;
    }
    memory.map(chunk.start, size, READ | (code ? EXECUTE : WRITE), name);
    if (code) memory.write(chunk.start, code(), { force: true });
    return chunk.start;
  }
}
