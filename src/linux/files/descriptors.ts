import { fail } from "../basics/errno.js";
import { type ResourceLimit, RUN_LIMITS, RLIMIT_NOFILE } from "../basics/limits.js";
import { type FileHandle, O_CLOEXEC, O_NONBLOCK, O_PATH, O_RDWR } from "./file-system.js";
import { OpenFile } from "./open-file.js";

export interface Descriptor {
  readonly file: OpenFile;
  closeOnExec: boolean;
}

/** A process, as far as it limits its descriptors. */
interface TableOwner {
  readonly limits: readonly ResourceLimit[];
  readonly kernel: { readonly descriptorCount: number };
}

/** A process's table of file descriptors. */
export class DescriptorTable {
  private readonly table = new Map<number, Descriptor>();

  /** No number below it is free. */
  private searched = 0;

  constructor(private readonly owner: TableOwner) {}

  get size(): number {
    return this.table.size;
  }

  get numbers(): number[] {
    return [...this.table.keys()].sort((a, b) => a - b);
  }

  /** Every new number is below it. */
  limit(): number {
    return this.owner.limits[RLIMIT_NOFILE].soft;
  }

  /** Fails unless the run may have so many more. */
  checkRoom(count: number): void {
    if (this.owner.kernel.descriptorCount + count > RUN_LIMITS.descriptors) fail("ENFILE");
  }

  copyFor(child: TableOwner): DescriptorTable {
    const copy = new DescriptorTable(child);
    for (const [number, { file, closeOnExec }] of this.table) copy.set(number, file, closeOnExec);
    return copy;
  }

  find(number: number): OpenFile | undefined {
    return this.table.get(number)?.file;
  }

  get(number: number): Descriptor {
    return this.table.get(number) ?? fail("EBADF");
  }

  /** The lowest free number from `lowest` on, for a call that is going to make `count` descriptors. */
  nextFree(lowest = 0, count = 1): number {
    while (this.table.has(this.searched)) this.searched++;
    let number = Math.max(lowest, this.searched);
    while (this.table.has(number)) number++;
    if (number >= this.limit()) fail("EMFILE");
    this.checkRoom(count);
    return number;
  }

  /** Closes what `number` was. */
  set(number: number, file: OpenFile, closeOnExec = false): number {
    const replaced = this.find(number);
    this.table.set(number, { file: file.retain(), closeOnExec });
    if (replaced) this.letGo(replaced);
    return number;
  }

  /** Gives a new file the lowest free number. `flags` may have `O_CLOEXEC` and `O_NONBLOCK`. */
  install(handle: FileHandle, flags: number): number {
    const file = new OpenFile(handle, O_RDWR | (flags & O_NONBLOCK));
    return this.set(this.nextFree(), file, (flags & O_CLOEXEC) !== 0);
  }

  close(number: number): void {
    const { file } = this.get(number);
    this.table.delete(number);
    this.searched = Math.min(this.searched, number);
    this.letGo(file);
  }

  /** Closing any descriptor of a file ends all of the process's POSIX locks on it. */
  private letGo(file: OpenFile): void {
    if (!(file.flags & O_PATH)) file.node.recordLocks.release(this);
    file.release();
  }
}
