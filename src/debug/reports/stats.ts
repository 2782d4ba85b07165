// What a run did, and where its time went.
import { Tally } from "../../../cpu/tally.js";
import type { LoadedObject } from "../../linker/object.js";
import type { LinkObserver, LinkStep } from "../../linker/observer.js";
import type { Program } from "../../parent/program.js";
import type { EventLog } from "../traces/events.js";
import { countRelocations } from "../link/relocation-counts.js";
import { counted } from "../text.js";

type Phase = "start" | "load" | "relocate" | "translate" | "run";

export class RunStatistics implements LinkObserver {
  readonly tally = new Tally();
  /** The clock starts with the host's process, so all that came before is `start`. */
  private readonly milliseconds = { start: 0, load: 0, relocate: 0, translate: 0, run: 0 };
  private phase: Phase = "start";
  private since = 0;
  private translationSince = 0;
  private readonly relocations = { objects: 0, atLoad: 0, deferred: 0, boundLazily: 0 };
  private hasLinked = false;
  private linker: "host" | "guest" | "none" = "none";

  /** Times the creation of the program. The run begins when that is over. */
  boot<P extends Program>(create: () => P): P {
    this.switchTo("load");
    const program = create();
    if (program.kernel === undefined) this.linker = "host";
    else if (program.objects[0].file.interpreter !== undefined)
      this.linker = this.hasLinked ? "host" : "guest";
    this.switchTo("run");
    return program;
  }

  during<T>(step: LinkStep, work: () => T): T {
    this.hasLinked = true;
    if (step === "bind") this.relocations.boundLazily++;
    const outer = this.switchTo(step === "load" ? "load" : "relocate");
    try {
      return work();
    } finally {
      this.switchTo(outer);
    }
  }

  objectRelocated({ dynamic }: LoadedObject, deferred: number): void {
    // Counting is no part of the phase that it measures.
    const outer = this.switchTo("start");
    this.relocations.objects++;
    this.relocations.atLoad += countRelocations(dynamic).total - deferred;
    this.relocations.deferred += deferred;
    this.switchTo(outer);
  }

  /** Stops the clock, before reports that are no part of the run. */
  stop(): void {
    this.switchTo("run");
  }

  report(log: EventLog): void {
    const { linker, relocations } = this;
    const { instructions, interpreted, blocks, translationUnits: regions } = this.tally;
    const translated = instructions - interpreted;
    const share = instructions === 0 ? 0 : translated / instructions;
    const times = Object.entries({ ...this.milliseconds, total: this.since });
    const milliseconds = Object.fromEntries(times.map(([phase, time]) => [phase, Number(time.toFixed(3))]));
    const { objects, atLoad, deferred, boundLazily } = relocations;
    const byHost = `${atLoad} at load in ${counted(objects, "object")}; ${boundLazily} of ${deferred} lazy ones bound`;
    log.write(
      "stats",
      () => ({ instructions, translated, share, blocks, regions, linker, relocations, milliseconds }),
      () => [
        "elfhost: statistics",
        `  instructions: ${instructions}`,
        `  translated:   ${translated} (${(Math.floor(1000 * share) / 10).toFixed(1)}%), in ${counted(regions, "region")}; ${counted(blocks, "block")} decoded`,
        `  linker:       ${linker}`,
        `  relocations:  ${objects > 0 ? byHost : "none by the host"}`,
        `  milliseconds: ${times.map(([phase, time]) => `${phase} ${time.toFixed(1)}`).join(", ")}`,
      ],
    );
  }

  /** Returns the phase that ends. Translation can interrupt any, and is taken out of it. */
  private switchTo(next: Phase): Phase {
    const { phase, tally } = this;
    const now = performance.now();
    const translation = tally.translationMilliseconds - this.translationSince;
    this.milliseconds[phase] += now - this.since - translation;
    this.milliseconds.translate += translation;
    this.since = now;
    this.translationSince = tally.translationMilliseconds;
    this.phase = next;
    return phase;
  }
}
