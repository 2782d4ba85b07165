// The calls from before the real-time signals, whose masks are one word of 32 bits.
import { underMask } from "../../signal-delivery/masks.js";
import { SA_NODEFER, SA_RESETHAND } from "../../signals/actions.js";
import { type SignalSet, UNBLOCKABLE } from "../../signals/numbers.js";
import { call } from "../common/call.js";
import { changedMask, exchangeAction, returnFromHandler, waitForEver } from "./signals.js";

const OLD_SIGNALS = 0xffff_ffffn;

const setOf = (bits: number | bigint): SignalSet => BigInt(bits) & OLD_SIGNALS & ~UNBLOCKABLE;

export const legacySignalCalls = {
  // It behaves as in System V, whatever a libc's function of that name does.
  signal: call(["int", "pointer"], (thread, signal, handler) => {
    const action = { handler: BigInt(handler), flags: SA_RESETHAND | SA_NODEFER, mask: 0n };
    return Number(exchangeAction(thread, signal, action).handler);
  }),

  sigprocmask: call(["int", "pointer", "pointer"], (thread, how, next, previous) => {
    const before = thread.signals.blocked;
    if (next) {
      const changed = changedMask(before, how, setOf(thread.loadWord(next)));
      thread.signals.blocked = (before & ~OLD_SIGNALS) | setOf(changed);
    }
    if (previous) thread.storeWords(previous, setOf(before));
  }),

  sgetmask: call([], ({ signals }) => Number(setOf(signals.blocked))),
  ssetmask: call(["uint"], ({ signals }, mask) => {
    const before = signals.blocked;
    signals.blocked = setOf(mask);
    return Number(setOf(before));
  }),

  // Linux ignores the first two arguments.
  sigsuspend: call(["int", "int", "uint"], (thread, _first, _second, mask) =>
    underMask(thread, setOf(mask), waitForEver(thread)),
  ),

  sigreturn: call([], (thread) => returnFromHandler(thread, true)),
};
