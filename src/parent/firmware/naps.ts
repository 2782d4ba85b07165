// How long firmware rests when it is found in a loop that reads the timer.
import type { Clock } from "../../linux/basics/clock.js";

/** In nanoseconds. A nap takes this share of the wait so far, within these bounds. */
const NAP = { share: 16n, least: 1_000_000n, leastIfVirtual: 1_000n, most: 10_000_000n };

export class Naps {
  private waitingSince = 0n;

  constructor(private readonly clock: Clock) {}

  /** When a nap that begins now ends. */
  end(isSameWait: boolean): bigint {
    const { clock } = this;
    const now = clock.monotonic();
    if (!isSameWait) this.waitingSince = now;
    const wanted = (now - this.waitingSince) / NAP.share;
    const least = clock.isVirtual ? NAP.leastIfVirtual : NAP.least;
    return now + (wanted < least ? least : wanted > NAP.most ? NAP.most : wanted);
  }
}
