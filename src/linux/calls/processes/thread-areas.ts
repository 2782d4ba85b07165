// The segment descriptors through which an i386 thread reaches its thread-local storage.
import type { Cpu } from "../../../../cpu/cpu.js";
import type { ThreadAreas } from "../../abi/abi.js";
import { fail } from "../../basics/errno.js";
import { fixedStructure, integer } from "../../basics/structure.js";
import type { Thread } from "../../process/thread.js";
import { call } from "../common/call.js";

/** `struct user_desc`. */
const descriptor = fixedStructure({ entry: "i32", base: "u32", limit: "u32", flags: "u8", pad: 3 });
// prettier-ignore
const Flag = { is32Bit: 1n, expandsDown: 2n, isCode: 4n, readOnly: 8n, limitInPages: 16n, notPresent: 32n, usable: 64n };
const ALL_FLAGS = 0x7fn;
const LIMIT_BITS = 0xf_ffffn;
/** Writable data over all 4 GiB. It is what every libc asks for, and the only kind that the CPU has. */
const FLAT = { limit: LIMIT_BITS, flags: Flag.is32Bit | Flag.limitInPages | Flag.usable };
const EMPTY = { flags: Flag.readOnly | Flag.notPresent };
const ANY_ENTRY = -1;

const areasOf = (thread: Thread): ThreadAreas =>
  thread.process.abi.threadAreas ?? thread.failAsMissing(`system call ${thread.callName}`);
const checked = ({ entries }: ThreadAreas, entry: number): number =>
  entries.includes(entry) ? entry : fail("EINVAL");

/** Without a base, the entry is to be emptied. */
function loadDescriptor(thread: Thread, address: number): { entry: number; base?: number } {
  const given = thread.load(descriptor, address);
  const [entry, flags] = [Number(given.entry), given.flags & ALL_FLAGS];
  if (given.base === 0n && given.limit === 0n && (flags === 0n || flags === EMPTY.flags)) return { entry };
  if (!(flags & Flag.is32Bit) || flags & (Flag.isCode | Flag.notPresent)) fail("EINVAL");
  if ((flags | Flag.usable) !== FLAT.flags || (given.limit & LIMIT_BITS) !== FLAT.limit)
    thread.failAsMissing("a thread area that is read-only or smaller than 4 GiB", "EINVAL");
  return { entry, base: Number(given.base) };
}

/** Checks the thread pointer that `clone` is given before the child exists, and returns what sets it. */
export function loadThreadPointer(thread: Thread, given: number): (cpu: Cpu) => void {
  const areas = thread.process.abi.threadAreas;
  if (areas === undefined) return (cpu) => cpu.set(cpu.isa.convention.threadPointer, given);
  const { entry, base } = loadDescriptor(thread, given);
  checked(areas, entry);
  return (cpu) => areas.setBase(cpu, entry, base);
}

export const threadAreaCalls = {
  set_thread_area: call(["pointer"], (thread, address) => {
    const { cpu } = thread.process;
    const areas = areasOf(thread);
    const { entry, base } = loadDescriptor(thread, address);
    if (entry !== ANY_ENTRY) return areas.setBase(cpu, checked(areas, entry), base);
    const free = areas.entries.find((other) => areas.baseOf(cpu, other) === undefined) ?? fail("ESRCH");
    thread.store(integer, address, { value: free });
    areas.setBase(cpu, free, base);
  }),

  get_thread_area: call(["pointer"], (thread, address) => {
    const areas = areasOf(thread);
    const entry = checked(areas, Number(thread.load(integer, address).value));
    const base = areas.baseOf(thread.process.cpu, entry);
    thread.store(descriptor, address, { entry, base, ...(base === undefined ? EMPTY : FLAT) });
  }),
};
