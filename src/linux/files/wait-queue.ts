import { POLLIN, POLLOUT } from "./file-system.js";

/** What has happened to a file. It wakes those who wait, and counts the edges that `epoll` reports. */
export class WaitQueue {
  private inputs = 0;
  private outputs = 0;
  private next: Promise<void> | undefined;
  private wake: (() => void) | undefined;

  /** `POLLIN` is news for readers, and `POLLOUT` for writers. */
  announce(events = POLLIN | POLLOUT): void {
    if (events & POLLIN) this.inputs++;
    if (events & POLLOUT) this.outputs++;
    this.wake?.();
    this.next = this.wake = undefined;
  }

  readonly wait = (): Promise<void> => (this.next ??= new Promise((resolve) => (this.wake = resolve)));

  readonly edges = (events: number): number =>
    (events & POLLOUT ? this.outputs : 0) + (events & POLLIN || !(events & POLLOUT) ? this.inputs : 0);
}
