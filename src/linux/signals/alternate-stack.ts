import { fail } from "../basics/errno.js";

const SS_ONSTACK = 1n;
const SS_DISABLE = 2n;
/** Bit 31 of an `int`. */
const SS_AUTODISARM = -(1n << 31n);
const MINSIGSTKSZ = 2048n;

/** `stack_t`. */
export interface StackDescription {
  readonly base: bigint;
  readonly flags: bigint;
  readonly size: bigint;
}

const NONE: StackDescription = { base: 0n, flags: SS_DISABLE, size: 0n };

/** The stack on which a thread runs its `SA_ONSTACK` handlers. */
export class AlternateStack {
  /** As a signal frame keeps it. */
  setting = NONE;

  /** As `sigaltstack` reports it to a thread with that stack pointer. */
  describe(stackPointer: bigint): StackDescription {
    const { size, flags } = this.setting;
    const state = size === 0n ? SS_DISABLE : this.isInUse(stackPointer) ? SS_ONSTACK : 0n;
    return { ...this.setting, flags: state | (flags & SS_AUTODISARM) };
  }

  change(next: StackDescription, stackPointer: bigint): void {
    const mode = next.flags & ~SS_AUTODISARM;
    if (this.isInUse(stackPointer)) fail("EPERM");
    if (![0n, SS_ONSTACK, SS_DISABLE].includes(mode)) fail("EINVAL");
    if (mode !== SS_DISABLE && next.size < MINSIGSTKSZ) fail("ENOMEM");
    this.setting = mode === SS_DISABLE ? { ...NONE, flags: next.flags } : next;
  }

  holds(address: bigint): boolean {
    const { base, size } = this.setting;
    return address > base && address - base <= size;
  }

  /** One that disarms itself never counts as in use: its handler may have switched to another context. */
  isInUse(stackPointer: bigint): boolean {
    return !(this.setting.flags & SS_AUTODISARM) && this.holds(stackPointer);
  }

  /** Where a handler's stack begins, unless there is none or the thread is on it already. */
  entry(stackPointer: bigint): bigint | undefined {
    const { base, size } = this.setting;
    return size === 0n || this.isInUse(stackPointer) ? undefined : base + size;
  }

  /** A handler has started. Its return brings the setting back. */
  disarm(): void {
    if (this.setting.flags & SS_AUTODISARM) this.setting = NONE;
  }
}
