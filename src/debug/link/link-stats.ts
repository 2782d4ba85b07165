// Where the time of a link went.
import { asksForImmediateBinding, bindJumpSlot, isJumpSlot } from "../../linker/relocation/jump-slots.js";
import type { Linker } from "../../linker/linker.js";
import type { LinkObserver, LinkPart, LinkStep } from "../../linker/observer.js";
import { Relocator } from "../../linker/relocation/relocate.js";
import { columns, counted } from "../text.js";
import type { LinkFigures } from "./types.js";

/** `set up` is all that is not the linker's: the process, its stack, and what libc expects of its loader. */
type Step = LinkPart | "set up" | "relocate";

const MOST_BINDINGS = 1000;

const rounded = (value: number): number => Number(value.toFixed(3));

/** A stopwatch with laps. It reads the clock once for each run of relocations, and never for a single one. */
export class LinkStatistics implements LinkObserver {
  private readonly steps = {
    find: 0,
    check: 0,
    place: 0,
    "lay out": 0,
    "set up": 0,
    relocate: 0,
    protect: 0,
  };
  private readonly kinds = new Map<string, { count: number; milliseconds: number }>();
  private since = 0;

  /** Times a link that has this as its observer. */
  time(link: () => Linker): Linker {
    this.since = performance.now();
    const linker = link();
    this.finished("set up");
    return linker;
  }

  during<T>(_: LinkStep, work: () => T): T {
    this.finished("set up");
    return work();
  }

  /** Returns the lap's time. */
  finished(step: Step): number {
    const lap = performance.now() - this.since;
    this.since += lap;
    this.steps[step] += lap;
    return lap;
  }

  applied(name: string, count: number): void {
    let kind = this.kinds.get(name);
    if (kind === undefined) this.kinds.set(name, (kind = { count: 0, milliseconds: 0 }));
    kind.count += count;
    kind.milliseconds += this.finished("relocate");
  }

  /** `complete` is the link, unless something was missing. Some of its jump slots are bound again. */
  figures(complete: Linker | undefined): LinkFigures {
    const total = Object.values(this.steps).reduce((sum, time) => sum + time);
    const times = Object.entries({ ...this.steps, total }).map(([step, time]) => [step, rounded(time)]);
    const kinds = [...this.kinds]
      .sort(([, a], [, b]) => b.count - a.count)
      .map(([name, { count, milliseconds }]) => {
        const perSecond = Math.round((1000 * count) / milliseconds);
        return [name, { count, milliseconds: rounded(milliseconds), perSecond }];
      });
    return {
      milliseconds: Object.fromEntries(times),
      kinds: Object.fromEntries(kinds),
      lazyBinding: complete ? timeLazyBinding(complete) : null,
    };
  }
}

/** Does the host's part of a first call, for a sample of the slots that a run would leave to one. */
function timeLazyBinding(linker: Linker): LinkFigures["lazyBinding"] {
  const objects = linker.objects.filter((object) => !asksForImmediateBinding(object));
  const entries = objects.reduce((sum, { dynamic }) => sum + dynamic.pltRelocations.count, 0);
  const stride = Math.ceil(entries / MOST_BINDINGS);
  const start = performance.now();
  let slots = 0;
  for (const object of objects) {
    const list = object.dynamic.pltRelocations;
    for (let index = 0; index < list.count; index += stride) {
      const relocator = new Relocator(object, linker);
      if (!isJumpSlot(relocator.kindOf(list, index))) continue;
      bindJumpSlot(relocator, index);
      slots++;
    }
  }
  return slots === 0 ? null : { slots, microseconds: rounded((1000 * (performance.now() - start)) / slots) };
}

export function* describeFigures({ milliseconds, kinds, lazyBinding }: LinkFigures): Generator<string> {
  const time = (value: number): string => value.toFixed(2).padStart(9);
  yield* columns(
    [["step", "       ms"], ...Object.entries(milliseconds).map(([step, ms]) => [step, time(ms)])],
    "",
  );
  yield "";
  const rows = Object.entries(kinds).map(([name, kind]) => [
    name,
    kind.count,
    time(kind.milliseconds),
    kind.perSecond,
  ]);
  yield* rows.length === 0
    ? ["no relocations"]
    : columns([["kind", "  count", "       ms", "per second"], ...rows], "");
  yield "";
  yield lazyBinding
    ? `a lazy binding: ${lazyBinding.microseconds.toFixed(1)} microseconds, the mean of ${counted(lazyBinding.slots, "slot")}`
    : "a lazy binding: none to measure";
}
