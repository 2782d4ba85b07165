import { type ByteSource, RamDataspace } from "../../../memory/dataspace.js";
import type { Dataspace } from "../../../memory/region-map.js";
import { orNothing } from "../basics/errno.js";
import { SEAL } from "../files/file-node.js";
import type { FileHandle } from "../files/file-system.js";
import type { OpenFile } from "../files/open-file.js";

/** Beyond every offset that `mmap` accepts. */
const WHOLE_FILE = 2 ** 53;

/** A file's content as one `mmap` shows it. Each address space that has some of it keeps the file open. */
export class FileSource implements ByteSource {
  /** A file can grow, and the rest of its last page reads as zero. */
  readonly length = Infinity;
  /** Whether it is shared, and may be made writable. */
  readonly writesThrough: boolean;
  /** Shared pages are read and written past the guard that keeps other transfers in step with them. */
  private readonly handle: FileHandle;

  constructor(
    readonly file: OpenFile,
    readonly shared: boolean,
  ) {
    this.writesThrough = shared && file.writable && !file.node.isSealed(SEAL.WRITE | SEAL.FUTURE_WRITE);
    this.handle = (shared && file.handle.plain) || file.handle;
    if (this.writesThrough) file.node.pages.expectWrites();
  }

  /** `size` bytes from `offset` in the file, and where in the dataspace they are. */
  show(offset: number, size: number): { dataspace: RamDataspace; offset: number } {
    if (!this.shared)
      return {
        dataspace: new RamDataspace(size, { initial: { source: this, offset, length: size } }),
        offset: 0,
      };
    const initial = { source: this, offset: 0, length: WHOLE_FILE };
    return {
      dataspace: new RamDataspace(WHOLE_FILE, { initial, shared: true, frames: this.file.node.pages.frames }),
      offset,
    };
  }

  reaches(offset: number): boolean {
    const { node, isOpen } = this.file;
    if (offset >= node.knownSize && isOpen) node.knownSize = orNothing(() => this.handle.status().size) ?? 0;
    return offset < node.knownSize;
  }

  read(offset: number, into: Uint8Array): void {
    // After the run, the host may have given the descriptor's number to another file.
    if (this.file.isOpen) into.set(orNothing(() => this.handle.read?.(into.length, offset)) ?? []);
    if (this.shared) this.file.node.pages.loaded(offset, into);
  }

  retain(): void {
    this.file.retain();
    if (this.writesThrough) this.file.node.writers.push(this.handle);
  }

  release(): void {
    const { writers } = this.file.node;
    if (this.writesThrough) writers.splice(writers.indexOf(this.handle), 1);
    this.file.release();
  }
}

export function sourceOf(dataspace: Dataspace): FileSource | undefined {
  const source = dataspace instanceof RamDataspace ? dataspace.initial?.source : undefined;
  return source instanceof FileSource ? source : undefined;
}
