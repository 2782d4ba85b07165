import { fail } from "../errno.js";
import { O_PATH } from "./file-system.js";
import type { OpenFile } from "./open-file.js";

export interface Descriptor {
  readonly file: OpenFile;
  closeOnExec: boolean;
}

/** A process's table of file descriptors. */
export class Descriptors {
  private readonly table = new Map<number, Descriptor>();

  /** Every number is below `limit()`. */
  constructor(readonly limit: () => number) {}

  get numbers(): number[] {
    return [...this.table.keys()].sort((a, b) => a - b);
  }

  find(number: number): OpenFile | undefined {
    return this.table.get(number)?.file;
  }

  get(number: number): Descriptor {
    return this.table.get(number) ?? fail("EBADF");
  }

  /** The lowest free number from `lowest` on. */
  nextFree(lowest = 0): number {
    let number = lowest;
    while (this.table.has(number)) number++;
    return number < this.limit() ? number : fail("EMFILE");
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
    this.letGo(file);
  }

  /** Closing any descriptor of a file ends all of the process's POSIX locks on it. */
  private letGo(file: OpenFile): void {
    if (!(file.flags & O_PATH)) file.node.records.release(this);
    file.release();
  }
}
