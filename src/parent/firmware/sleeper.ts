// Lets the host rest while firmware waits, until something may end that wait.
import type { Blocking } from "../../linux/basics/blocking.js";
import { serve } from "../../linux/dispatch.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import type { FirmwareCalls } from "./host-calls.js";
import { Naps } from "./naps.js";
import type { SerialLine } from "./serial-line.js";
import type { Wait } from "./spin-watch.js";
import type { FirmwareSystem } from "./system.js";

/** In nanoseconds, between two runs of a loop whose memory a user's device may change. */
const POLL_INTERVAL = 5_000_000n;

export interface Circumstances {
  /** Whether this wait is the one before it, going on. */
  readonly isSameWait: boolean;
  /** Whether the loop is where a trap has led, which no device is going to end. */
  readonly hasCrashed: boolean;
}

export class Sleeper {
  private isAsleep = false;
  private readonly naps: Naps;

  constructor(
    private readonly linux: LinuxProcess,
    private readonly system: FirmwareSystem,
    private readonly line: SerialLine,
    private readonly hostCalls: FirmwareCalls,
  ) {
    this.naps = new Naps(linux.clock);
  }

  get awaitsInput(): boolean {
    return this.line.isInputOpen && this.hostCalls.reader.wantsInput;
  }

  wake(): void {
    if (this.isAsleep) this.linux.leader.wake();
  }

  /** Makes the thread wait. Says false, and does not, if nothing could end the wait. */
  sleep(wait: Wait, { isSameWait, hasCrashed }: Circumstances): boolean {
    const { line, linux, awaitsInput } = this;
    const { board, hart, devices, awaitsDevice } = this.system;
    const mayInterrupt = (["timer", "external"] as const).some(
      (it) => hart.listensTo(it) && board.mayRaise(it, line.isInputOpen),
    );
    const mayEnd = mayInterrupt || awaitsDevice || (wait === "device" && awaitsInput);
    // A user's device may also write the memory that a loop reads, and nothing tells of that.
    const mustPoll = !hart.isWaiting && devices.count > 0 && !hasCrashed;
    if (wait !== "time" && !mustPoll && !mayEnd) return false;
    const nextPoll = mustPoll ? linux.clock.monotonic() + POLL_INTERVAL : undefined;
    const deadline = wait === "time" ? this.naps.end(isSameWait) : nextPoll;
    serve(linux.leader, this.rest(awaitsInput, awaitsDevice, deadline));
    return true;
  }

  private *rest(awaitsInput: boolean, awaitsDevice: boolean, deadline: bigint | undefined): Blocking<void> {
    const { clock, kernel } = this.linux;
    let endWait = (): void => {};
    this.isAsleep = true;
    try {
      if (awaitsInput) yield this.line.change(deadline);
      else if (awaitsDevice)
        yield clock.waitUntil(
          deadline,
          kernel.scheduler.fromHost(new Promise<void>((end) => (endWait = end))),
        );
      else yield* this.linux.leader.park(deadline);
    } finally {
      endWait();
      this.isAsleep = false;
    }
  }
}
