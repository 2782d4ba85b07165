import { fail } from "../basics/errno.js";
import { MOST, RLIMIT_NOFILE } from "../basics/limits.js";
import type { LinuxProcess } from "../process/process.js";
import { O_PATH } from "./file-system.js";
import type { OpenFile } from "./open-file.js";

export interface Descriptor {
  readonly file: OpenFile;
  closeOnExec: boolean;
}

/** A process's table of file descriptors. */
export class Descriptors {
  private readonly table = new Map<number, Descriptor>();

  /** No number below it is free. */
  private searched = 0;

  constructor(private readonly owner: LinuxProcess) {}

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
    if (this.owner.kernel.total(({ descriptors }) => descriptors.size) + count > MOST.descriptors)
      fail("ENFILE");
  }

  copyFor(child: LinuxProcess): Descriptors {
    const copy = new Descriptors(child);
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

  close(number: number): void {
    const { file } = this.get(number);
    this.table.delete(number);
    this.searched = Math.min(this.searched, number);
    this.letGo(file);
  }

  /** Closing any descriptor of a file ends all of the process's POSIX locks on it. */
  private letGo(file: OpenFile): void {
    if (!(file.flags & O_PATH)) file.node.records.release(this);
    file.release();
  }
}
