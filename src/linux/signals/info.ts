// `siginfo_t`: where a signal comes from.
import { Structure } from "../basics/structure.js";
import { contains, signalNumbers, SYNCHRONOUS } from "./numbers.js";

/** `si_code`. The positive ones below `SI_KERNEL` mean something else for each signal. */
// prettier-ignore
export const signalCodes = {
  SI_USER: 0, SI_KERNEL: 0x80, SI_QUEUE: -1, SI_TIMER: -2, SI_TKILL: -6,
  ILL_ILLOPC: 1, ILL_ILLOPN: 2,
  FPE_INTDIV: 1, FPE_FLTDIV: 3, FPE_FLTOVF: 4, FPE_FLTUND: 5, FPE_FLTRES: 6, FPE_FLTINV: 7,
  SEGV_MAPERR: 1, SEGV_ACCERR: 2, BUS_ADRALN: 1, BUS_ADRERR: 2, TRAP_BRKPT: 1,
  CLD_EXITED: 1, CLD_KILLED: 2, CLD_DUMPED: 3, CLD_STOPPED: 5, CLD_CONTINUED: 6,
} as const;

export const SIGNAL_INFO_SIZE = 128;
/** Linux keeps only a `kernel_siginfo` of one that a program sends. */
const keptSize = (word: number): number => 16 + 4 * word;

/** What is left out is zero. */
export interface SignalInfo {
  readonly signal: number;
  readonly code: number;
  readonly error?: number;
  /** The sender, or for `SIGCHLD` the child. */
  readonly processId?: number;
  readonly userId?: number;
  /** From `sigqueue`, or a timer. */
  readonly value?: bigint;
  /** A child's exit status or signal, and the clock ticks that it has used. */
  readonly status?: number;
  readonly userTime?: number;
  /** Of a fault. */
  readonly address?: bigint;
  readonly timer?: number;
  readonly overrun?: number;
  /** As a program gave it to `rt_sigqueueinfo`. */
  readonly bytes?: Uint8Array;
}

type Field = Exclude<keyof SignalInfo, "bytes">;
type Member = "sender" | "timer" | "child" | "fault";

/** The members of the union, which starts at a word boundary. */
function layoutsFor(word: number): Record<Member, Structure<string>> {
  const layout = (fields: ConstructorParameters<typeof Structure>[1]): Structure<string> =>
    new Structure(word, { signal: "i32", error: "i32", code: "i32", pad: word - 4, ...fields });
  return {
    sender: layout({ processId: "i32", userId: "u32", value: "ulong" }),
    timer: layout({ timer: "i32", overrun: "i32", value: "ulong" }),
    child: layout({ processId: "i32", userId: "u32", status: "i32", userTime: "long" }),
    fault: layout({ address: "ulong" }),
  };
}

const layouts: Record<Member, Structure<string>>[] = [];

function layoutOf(word: number, { signal, code }: SignalInfo): Structure<string> {
  const members = (layouts[word] ??= layoutsFor(word));
  if (code === signalCodes.SI_TIMER) return members.timer;
  if (code <= signalCodes.SI_USER || code >= signalCodes.SI_KERNEL) return members.sender;
  if (contains(SYNCHRONOUS, signal)) return members.fault;
  return signal === signalNumbers.SIGCHLD ? members.child : members.sender;
}

export function encodeInfo(word: number, { bytes: given, ...info }: SignalInfo): Uint8Array {
  const bytes = new Uint8Array(SIGNAL_INFO_SIZE);
  bytes.set(given ?? []);
  bytes.set(layoutOf(word, info).encode(info));
  return bytes;
}

/** A program's own `siginfo_t`, whose first field gives way to `signal`. */
export function decodeInfo(word: number, signal: number, bytes: Uint8Array): SignalInfo {
  const code = Number(layoutOf(word, { signal, code: signalCodes.SI_USER }).decode(bytes).code);
  const fields = Object.entries(layoutOf(word, { signal, code }).decode(bytes)) as [Field, bigint][];
  const values = fields.map(([name, value]) => [
    name,
    name === "value" || name === "address" ? value : Number(value),
  ]);
  return { ...Object.fromEntries(values), signal, code, bytes: bytes.slice(0, keptSize(word)) } as SignalInfo;
}
