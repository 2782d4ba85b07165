// Making and ending threads. `clone` makes processes too.
import type { Cpu } from "../../../../cpu/cpu.js";
import { untilFault } from "../../../../memory/fault.js";
import { PAGE_SIZE } from "../../../../memory/page.js";
import type { Blocking } from "../../basics/blocking.js";
import { fail } from "../../basics/errno.js";
import { fixedStructure } from "../../basics/structure.js";
import { checkRoomForThread, forkProcess } from "../../process/fork.js";
import { Thread } from "../../process/thread.js";
import { LAST_SIGNAL } from "../../signals/numbers.js";
import { call } from "../common/call.js";
import { loadThreadPointer } from "./thread-areas.js";

// prettier-ignore
const CLONE = {
  SIGNAL: 0xff, VM: 0x100, FS: 0x200, FILES: 0x400, SIGHAND: 0x800, PIDFD: 0x1000, PTRACE: 0x2000, VFORK: 0x4000,
  PARENT: 0x8000, THREAD: 0x1_0000, SYSVSEM: 0x4_0000, SETTLS: 0x8_0000, PARENT_SETTID: 0x10_0000,
  CHILD_CLEARTID: 0x20_0000, DETACHED: 0x40_0000, UNTRACED: 0x80_0000, CHILD_SETTID: 0x100_0000,
  /** Every `CLONE_NEW…`. */
  NAMESPACES: 0x7e02_0000,
} as const;
/** Of the upper half of the flags of `clone3`. */
const CLONE_CLEAR_SIGHAND = 1n;
const ID_SIZE = 4;
const CLONE_ARGS_SIZE_VER0 = 64;
// prettier-ignore
const cloneArguments = fixedStructure({
  flags: "u64", pidfd: "u64", childId: "u64", parentId: "u64", exitSignal: "u64", stack: "u64", stackSize: "u64",
  tls: "u64", wantedIds: "u64", wantedIdCount: "u64", cgroup: "u64",
});

/** The arguments of `clone` or `clone3`. */
interface CloneRequest {
  readonly flags: number;
  readonly exitSignal: number;
  /** 0 keeps the caller's. */
  readonly stackPointer: number;
  readonly setThreadPointer: ((cpu: Cpu) => void) | undefined;
  /** Where to store the new id for the caller, and for the child. */
  readonly parentIdAddress: number;
  readonly childIdAddress: number;
  readonly clearsHandlers: boolean;
}

/** Gives a new thread, of any process, its registers and the words that hold its id. */
function startClone(creator: Thread, child: Thread, request: CloneRequest): void {
  const { flags, stackPointer, setThreadPointer, parentIdAddress, childIdAddress } = request;
  child.continueFrom(creator, { stackPointer, setThreadPointer });
  // The child exists by now, so Linux lets a bad address pass.
  const storeId = ({ memory }: Thread, address: number): void =>
    untilFault(() => memory.writeUint(address, ID_SIZE, child.id));
  if (flags & CLONE.PARENT_SETTID) storeId(creator, parentIdAddress);
  if (flags & CLONE.CHILD_SETTID) storeId(child, childIdAddress);
  if (flags & CLONE.CHILD_CLEARTID) child.clearOnExit = childIdAddress;
}

function cloneProcess(thread: Thread, request: CloneRequest): Blocking {
  const { flags, exitSignal } = request;
  // As before Linux 5.2. Programs then do without.
  if (flags & CLONE.PIDFD || exitSignal > LAST_SIGNAL) fail("EINVAL");
  if (flags & (CLONE.FS | CLONE.FILES | CLONE.SIGHAND))
    thread.failAsMissing("a process with CLONE_FS, CLONE_FILES or CLONE_SIGHAND", "EINVAL");
  return forkProcess(thread, {
    sharesMemory: (flags & CLONE.VM) !== 0,
    waits: (flags & CLONE.VFORK) !== 0,
    isSibling: (flags & CLONE.PARENT) !== 0,
    exitSignal,
    start(child) {
      const { signals } = child.process;
      if (request.clearsHandlers) signals.actions = signals.actions.withoutHandlers();
      startClone(thread, child, request);
    },
  });
}

function clone(thread: Thread, request: CloneRequest): number | Blocking {
  const { process } = thread;
  const { flags } = request;
  if (flags & CLONE.THREAD && !(flags & CLONE.SIGHAND)) fail("EINVAL");
  if (flags & CLONE.SIGHAND && (!(flags & CLONE.VM) || request.clearsHandlers)) fail("EINVAL");
  if (flags & CLONE.NAMESPACES) fail("EPERM");

  if (!(flags & CLONE.THREAD)) return cloneProcess(thread, request);

  if (flags & CLONE.PIDFD) fail("EINVAL");
  if (!(flags & CLONE.FS && flags & CLONE.FILES) || flags & CLONE.VFORK)
    thread.failAsMissing("a thread with CLONE_VFORK, or without CLONE_FS and CLONE_FILES,", "EINVAL");
  checkRoomForThread(process);
  const child = new Thread(process, process.kernel.newId(), thread.name);
  startClone(thread, child, request);
  return child.id;
}

export const threadCalls = {
  clone: call(
    ["uint", "pointer", "pointer", "pointer", "pointer"],
    (thread, flags, stackPointer, parentIdAddress, fourth, fifth) => {
      const [childIdAddress, tls] = thread.process.abi.cloneTakesTlsLast ? [fourth, fifth] : [fifth, fourth];
      if (flags & CLONE.PIDFD && flags & CLONE.PARENT_SETTID) fail("EINVAL");
      return clone(thread, {
        flags: flags & ~CLONE.SIGNAL,
        exitSignal: flags & CLONE.SIGNAL,
        stackPointer,
        setThreadPointer: flags & CLONE.SETTLS ? loadThreadPointer(thread, tls) : undefined,
        parentIdAddress,
        childIdAddress,
        clearsHandlers: false,
      });
    },
  ),

  clone3: call(["pointer", "size"], (thread, address, size) => {
    if (size > PAGE_SIZE) fail("E2BIG");
    if (size < CLONE_ARGS_SIZE_VER0) fail("EINVAL");
    const bytes = new Uint8Array(Math.max(size, cloneArguments.size));
    bytes.set(thread.memory.read(address, size));
    if (bytes.subarray(cloneArguments.size).some(Boolean)) fail("E2BIG");
    const given = cloneArguments.decode(bytes);
    const [flags, upperFlags] = [Number(BigInt.asIntN(32, given.flags)), given.flags >> 32n];
    const exitSignal = Number(given.exitSignal);
    if (upperFlags & ~CLONE_CLEAR_SIGHAND || flags & (CLONE.SIGNAL | CLONE.DETACHED)) fail("EINVAL");
    if (exitSignal > LAST_SIGNAL || (exitSignal && flags & (CLONE.THREAD | CLONE.PARENT))) fail("EINVAL");
    if ((given.stack === 0n) !== (given.stackSize === 0n)) fail("EINVAL");
    if (given.wantedIdCount) fail("EPERM");
    return clone(thread, {
      flags,
      exitSignal,
      stackPointer: Number(given.stack + given.stackSize),
      setThreadPointer: flags & CLONE.SETTLS ? loadThreadPointer(thread, Number(given.tls)) : undefined,
      parentIdAddress: Number(given.parentId),
      childIdAddress: Number(given.childId),
      clearsHandlers: upperFlags === CLONE_CLEAR_SIGHAND,
    });
  }),

  exit: call(["int"], (thread, status) =>
    thread.process.threads.size > 1 ? thread.end() : thread.process.terminate(status),
  ),
  exit_group: call(["int"], ({ process }, status) => process.terminate(status)),

  set_tid_address: call(["pointer"], (thread, address) => {
    thread.clearOnExit = address;
    return thread.id;
  }),
};
