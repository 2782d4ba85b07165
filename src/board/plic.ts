// The platform-level interrupt controller, for one hart. Its sources are level-triggered.
import type { Stateful } from "./wiring.js";

/** Source 0 stands for none. */
export const SOURCES = 96;
const MOST_PRIORITY = 7;
const OFFSET = { pending: 0x1000, enables: 0x2000, contexts: 0x20_0000 };
const STRIDE = { enables: 0x80, contexts: 0x1000 };
const CLAIM = 4;
/** The first context is machine mode's. The second would be supervisor mode's, and interrupts nobody. */
const CONTEXTS = 2;
const WORDS = SOURCES / 32;

const zeros = (length: number): number[] => Array<number>(length).fill(0);

/** The sets of sources have a bit for each, in 32-bit words. */
const initialState = {
  priorities: zeros(SOURCES),
  high: zeros(WORDS),
  claimed: zeros(WORDS),
  contexts: zeros(CONTEXTS).map(() => ({ enabled: zeros(WORDS), threshold: 0 })),
};

type Context = (typeof initialState.contexts)[number];

const has = (set: readonly number[], source: number): boolean => (set[source >> 5] & (1 << source)) !== 0;

function put(set: number[], source: number, isIn: boolean): void {
  set[source >> 5] = isIn ? set[source >> 5] | (1 << source) : set[source >> 5] & ~(1 << source);
}

export class Plic implements Stateful<typeof initialState> {
  state = structuredClone(initialState);

  constructor(
    private readonly setInterrupt: (isHigh: boolean) => void,
    private readonly onClaim: (source: number) => void,
  ) {}

  setSource(source: number, isHigh: boolean): void {
    if (has(this.state.high, source) === isHigh) return;
    put(this.state.high, source, isHigh);
    this.update();
  }

  /** Whether the hart would hear of the source now. */
  passes(source: number, { enabled, threshold }: Context = this.state.contexts[0]): boolean {
    const { priorities, claimed } = this.state;
    return has(enabled, source) && !has(claimed, source) && priorities[source] > threshold;
  }

  read(offset: number): number {
    const { priorities, high, claimed } = this.state;
    if (offset < OFFSET.pending) return priorities[offset / 4] ?? 0;
    if (offset < OFFSET.enables)
      return high[(offset - OFFSET.pending) / 4] & ~claimed[(offset - OFFSET.pending) / 4];
    const [context, within] = this.contextAt(offset);
    if (context === undefined) return 0;
    if (offset < OFFSET.contexts) return context.enabled[within / 4] ?? 0;
    if (within !== CLAIM) return within === 0 ? context.threshold : 0;
    return this.claim(context);
  }

  write(offset: number, value: number): void {
    const { priorities, claimed } = this.state;
    const [context, within] = this.contextAt(offset);
    if (offset > 0 && offset < 4 * SOURCES) priorities[offset / 4] = value & MOST_PRIORITY;
    else if (context === undefined) return;
    else if (offset < OFFSET.contexts) {
      if (within < 4 * WORDS) context.enabled[within / 4] = value;
    } else if (within === 0) context.threshold = value & MOST_PRIORITY;
    else if (within === CLAIM && value < SOURCES) put(claimed, value, false);
    this.update();
  }

  /** The specification lets a claim ignore the threshold. qemu does not, and handlers that nest rely on that. */
  private claim(context: Context): number {
    const source = this.mostUrgent(context);
    if (source === 0) return source;
    put(this.state.claimed, source, true);
    this.update();
    this.onClaim(source);
    return source;
  }

  private contextAt(offset: number): [Context | undefined, within: number] {
    const part = offset < OFFSET.contexts ? "enables" : "contexts";
    const from = offset - OFFSET[part];
    return [this.state.contexts[Math.floor(from / STRIDE[part])], from % STRIDE[part]];
  }

  /** Of equal priorities, the lowest number wins. */
  private mostUrgent(context: Context): number {
    const { priorities, high } = this.state;
    let best = 0;
    if (high.every((word) => word === 0)) return best;
    for (let source = 1; source < SOURCES; source++)
      if (has(high, source) && this.passes(source, context) && priorities[source] > priorities[best])
        best = source;
    return best;
  }

  private update(): void {
    this.setInterrupt(this.mostUrgent(this.state.contexts[0]) !== 0);
  }
}
