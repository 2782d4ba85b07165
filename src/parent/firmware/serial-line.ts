// The UART's way to the standard streams.
import { FIFO_BYTES, type Uart } from "../../board/uart.js";
import type { Blocking } from "../../linux/basics/blocking.js";
import { orNothing, SystemError } from "../../linux/basics/errno.js";
import { nextChange } from "../../linux/calls/common/waiting.js";
import { signalIfBroken, writeChunk } from "../../linux/calls/io/transfer.js";
import { O_APPEND } from "../../linux/files/file-system.js";
import type { OpenFile } from "../../linux/files/open-file.js";
import type { Thread } from "../../linux/process/thread.js";

/** For how long a deterministic run stands still, so that input comes at the same instruction each time. */
const INPUT_WAIT_MS = 1000;

export class SerialLine {
  isInputOpen = true;
  /** What the reader of the output has not been ready for. */
  private readonly unsent: number[] = [];
  private draining: Promise<unknown> | undefined;
  private readonly input: OpenFile;
  private readonly output: OpenFile;
  private hasTakenKeys = false;
  /** Until when, by `performance.now`, the run stands still for the next byte. Once that has passed, it never does again. */
  private deadline: number | undefined;
  private isLate = false;

  constructor(private readonly thread: Thread) {
    [this.input, this.output] = thread.process.kernel.streams;
  }

  /** Whether the guest has to wait for `flush` before it runs on. */
  get isStalled(): boolean {
    return this.unsent.length > 0 || this.draining !== undefined;
  }

  /** Each byte goes out at once if it can, so that nothing is lost or out of order however the run ends. */
  transmit(byte: number): void {
    const { thread, output } = this;
    const { handle } = output;
    let needsHost = false;
    try {
      if (handle.seekable && output.flags & O_APPEND) output.position = handle.status().size;
      const taken = this.isStalled ? undefined : handle.write?.(Uint8Array.of(byte), output.position);
      if (taken === undefined) this.unsent.push(byte);
      else if (typeof taken === "number") output.position += taken;
      else this.draining = taken;
    } catch (error) {
      needsHost = this.drop(error);
    }
    if (needsHost || this.isStalled || thread.process.kernel.scheduler.isHeld)
      thread.process.cpu.requestYield();
  }

  *flush(): Blocking<void> {
    const { thread, output, unsent, draining } = this;
    this.draining = undefined;
    try {
      if (draining) yield draining;
      while (unsent.length > 0)
        unsent.splice(0, yield* writeChunk(thread, output, Uint8Array.from(unsent), output));
    } catch (error) {
      this.drop(error);
    }
  }

  /** Gives the UART what has come, if it wants any. Says whether it did. */
  feed(uart: Pick<Uart, "wantsInput" | "receive">): boolean {
    if (!uart.wantsInput || !this.isInputOpen) return false;
    const { input } = this;
    const { kernel, clock } = this.thread.process;
    if (input.handle.isTerminal && !this.hasTakenKeys) kernel.terminal?.passKeysThrough();
    this.hasTakenKeys = true;
    const isTimed = clock.isVirtual && !input.handle.isTerminal;
    // How much of a pipe has come by now is chance.
    const bytes = orNothing(() => input.handle.read?.(isTimed ? 1 : FIFO_BYTES, input.position) ?? null);
    if (bytes === null) {
      if (isTimed && !this.isLate) this.standStill();
      return false;
    }
    if (!bytes?.length) return (this.isInputOpen = false);
    if (this.isLate)
      kernel.noticeOnce("input has come late, so another run may see it at another instruction");
    this.deadline = undefined;
    input.position += bytes.length;
    uart.receive(bytes);
    return true;
  }

  /** Settles when there may be input, or at the deadline. */
  change(deadline: bigint | undefined): Promise<void> {
    return nextChange(this.thread, [this.input.handle], deadline);
  }

  /** A wire takes every byte, so the guest hears of no error. A closed pipe ends it as it would any program. */
  private drop(error: unknown): true {
    if (!(error instanceof SystemError)) throw error;
    this.unsent.length = 0;
    signalIfBroken(this.thread, error);
    return true;
  }

  private standStill(): void {
    const { scheduler } = this.thread.process.kernel;
    const left = (this.deadline ??= performance.now() + INPUT_WAIT_MS) - performance.now();
    if (left <= 0) return void (this.isLate = true);
    scheduler.holdUntil(
      new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, left);
        void this.input.handle.wait?.()?.then(() => (clearTimeout(timer), resolve()));
      }),
    );
  }
}
