import { RamDataspace } from "../../../../memory/dataspace.js";
import {
  alignDown,
  alignUp,
  ALL_ACCESS,
  PAGE_SIZE,
  type PermissionBits,
  READ,
  WRITE,
} from "../../../../memory/page.js";
import { sourceOf } from "../../address-space/file-source.js";
import { LOWEST_MAPPING, type MappedFile, OVERCOMMIT_LIMIT } from "../../address-space/mappings.js";
import { type Blocking, PAUSE } from "../../basics/blocking.js";
import { fail } from "../../basics/errno.js";
import { ZERO_DEVICE } from "../../file-systems/dev.js";
import { SEAL } from "../../files/file-node.js";
import { O_PATH, S_IFCHR, S_IFREG, typeOf } from "../../files/file-system.js";
import type { Thread } from "../../process/thread.js";
import { call, checkFlags } from "../common/call.js";
import { holding } from "../common/waiting.js";
import { zeroRange } from "../files/sizes.js";
import { checkRoomToMap, checkRoomToSplit, isData, isRunFull, mayGrow } from "./limits.js";

const [MAP_SHARED, MAP_PRIVATE, MAP_SHARED_VALIDATE, MAP_TYPE] = [1, 2, 3, 0xf];
const MAP_FIXED = 0x10;
const MAP_ANONYMOUS = 0x20;
const MAP_NORESERVE = 0x4000;
const MAP_HUGETLB = 0x40000;
const MAP_FIXED_NOREPLACE = 0x100000;
const PROT_SEM = 0x8;
const PROT_GROWSDOWN = 0x1000000;
const [MREMAP_MAYMOVE, MREMAP_FIXED] = [1, 2];
const [MS_ASYNC, MS_INVALIDATE, MS_SYNC] = [1, 2, 4];
const [MADV_DONTNEED, MADV_REMOVE, MADV_POPULATE_READ, MADV_POPULATE_WRITE] = [4, 9, 22, 23];
/** Advice that may be ignored: on access patterns, `MADV_FREE`, forks, merging, huge pages and core dumps. */
const MADV_HINTS = [0, 1, 2, 3, 8, 10, 11, 12, 13, 14, 15, 16, 17, 20, 21];

/** The addresses that a long call gets through between two pauses. */
const STEP = 2 ** 24;

/** No processor of ours can write to a page that it cannot read. */
function permissionsOf({ process }: Thread, protection: number): PermissionBits {
  return process.mappings.granted(protection & ALL_ACCESS) | (protection & WRITE ? READ : 0);
}

function checkAligned(value: number): void {
  if (value % PAGE_SIZE !== 0) fail("EINVAL");
}

/** The size in whole pages of a range that has to be mapped throughout. */
function mappedSize({ process }: Thread, start: number, length: number): number {
  checkAligned(start);
  const size = alignUp(length);
  return size === 0 || process.mappings.covering(start, size) ? size : fail("ENOMEM");
}

/** What a mapping of a descriptor shows. Undefined means zeros. */
function contentOf(
  thread: Thread,
  number: number,
  offset: number,
  writesThrough: boolean,
): MappedFile | undefined {
  const { file } = thread.process.descriptors.get(number);
  if (file.flags & O_PATH) fail("EBADF");
  if (!file.readable || (writesThrough && !file.writable)) fail("EACCES");
  const status = file.handle.status();
  if (typeOf(status) === S_IFCHR && status.rdev === ZERO_DEVICE) return undefined;
  if (typeOf(status) !== S_IFREG) fail("ENODEV");
  if (offset < 0 || offset > Number.MAX_SAFE_INTEGER / 2) fail("EOVERFLOW");
  if (writesThrough && file.node.isSealed(SEAL.WRITE | SEAL.FUTURE_WRITE)) fail("EPERM");
  return { file, offset };
}

/** `MADV_REMOVE`: what is shared reads as zeros afterwards, for everybody. */
function* removeContent(thread: Thread, start: number, size: number): Blocking {
  for (const { dataspace, offset, size: length } of thread.memory.regions.mappings(start, size)) {
    if (!(dataspace instanceof RamDataspace && dataspace.shared)) fail("EINVAL");
    const source = sourceOf(dataspace);
    if (source === undefined) dataspace.discard(offset, length);
    else if (!source.writesThrough) fail("EACCES");
    else if (source.file.isOpen)
      yield* holding([source.file], zeroRange(thread, source.file, offset, length));
  }
  return 0;
}

function* populate({ memory }: Thread, start: number, size: number, access: "read" | "write"): Blocking {
  for (let done = 0; done < size; done += STEP) {
    if (done > 0) yield PAUSE;
    memory.check(start + done, Math.min(size - done, STEP), access);
  }
  return 0;
}

/** A file's pages count as in memory, and others once they have been touched. */
function* reportResidence(thread: Thread, start: number, length: number, vector: number): Blocking {
  const { memory } = thread;
  for (const { dataspace, offset, ...part } of memory.regions.mappings(
    start,
    mappedSize(thread, start, length),
  )) {
    const frames = dataspace instanceof RamDataspace && !dataspace.initial ? dataspace.frames : undefined;
    for (let done = 0; done < part.size; done += STEP) {
      if (done > 0) yield PAUSE;
      const first = (offset + done) / PAGE_SIZE;
      const resident = new Uint8Array(Math.min(part.size - done, STEP) / PAGE_SIZE);
      for (let page = 0; page < resident.length; page++)
        resident[page] = Number(frames?.has(first + page) ?? true);
      memory.write(vector + (part.start + done - start) / PAGE_SIZE, resident);
    }
  }
  return 0;
}

/** What each piece of advice does to a range that is mapped. */
const effects: Readonly<
  Record<number, ((thread: Thread, start: number, size: number) => void | Blocking) | undefined>
> = {
  [MADV_DONTNEED]: ({ memory }, start, size) => memory.discard(start, size),
  [MADV_REMOVE]: removeContent,
  [MADV_POPULATE_READ]: (thread, start, size) => populate(thread, start, size, "read"),
  [MADV_POPULATE_WRITE]: (thread, start, size) => populate(thread, start, size, "write"),
};

/** Nothing is ever swapped out. */
const lock = call(["pointer", "size"], (thread, start, length) => {
  mappedSize(thread, alignDown(start), length + (start % PAGE_SIZE));
});

export const memoryCalls = {
  // Each step of the heap is a mapping here and none on Linux, so only the run's limit on those holds.
  brk: call(["pointer"], ({ process }, end) =>
    process.mappings.moveBreak(end, (size) => !isRunFull(process) && mayGrow(process, size, true)),
  ),

  mmap: call(
    ["pointer", "size", "int", "int", "int", "offset"],
    (thread, address, length, protection, flags, number, offset) => {
      const { mappings } = thread.process;
      const size = alignUp(length);
      const shared = (flags & MAP_TYPE) !== MAP_PRIVATE;
      const writable = (protection & WRITE) !== 0;
      checkAligned(offset);
      const content =
        flags & MAP_ANONYMOUS ? undefined : contentOf(thread, number, offset, shared && writable);
      if (size === 0 || ![MAP_SHARED, MAP_PRIVATE, MAP_SHARED_VALIDATE].includes(flags & MAP_TYPE))
        fail("EINVAL");
      if (flags & MAP_HUGETLB || (writable && !(flags & MAP_NORESERVE) && size > OVERCOMMIT_LIMIT))
        fail("ENOMEM");
      if (flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)) {
        checkAligned(address);
        if (address + size > mappings.addressLimit) fail("ENOMEM");
        if (address < LOWEST_MAPPING) fail("EPERM");
        if (flags & MAP_FIXED_NOREPLACE && !mappings.isFree(address, size)) fail("EEXIST");
      } else if (flags & (thread.process.abi.map32Bit ?? 0)) {
        address = mappings.findLowPlace(size, alignDown(address));
      } else {
        address = mappings.findPlace(size, alignDown(address), protection === 0);
      }
      checkRoomToMap(thread.process);
      if (!mayGrow(thread.process, size, writable && !shared, address)) fail("ENOMEM");
      mappings.map(address, size, permissionsOf(thread, protection), shared, content);
      return address;
    },
  ),

  munmap: call(["pointer", "size"], ({ process }, start, length) => {
    const { mappings } = process;
    checkAligned(start);
    if (length === 0 || start + length > mappings.addressLimit) fail("EINVAL");
    checkRoomToSplit(process, start, alignUp(length));
    mappings.unmap(start, alignUp(length));
  }),

  mprotect: call(["pointer", "size", "int"], (thread, start, length, protection) => {
    checkFlags(protection, ALL_ACCESS | PROT_SEM | PROT_GROWSDOWN);
    const size = mappedSize(thread, start, length);
    if (size === 0) return;
    if (
      protection & WRITE &&
      thread.process.mappings.sharedFiles(start, size).some(({ source }) => !source.writesThrough)
    )
      fail("EACCES");
    checkRoomToSplit(thread.process, start, size);
    if (protection & PROT_GROWSDOWN)
      thread.process.mappings.protectStack(permissionsOf(thread, protection), start + size);
    else thread.memory.regions.protect(start, size, permissionsOf(thread, protection));
  }),

  mremap: call(
    ["pointer", "size", "size", "int", "pointer"],
    ({ process }, start, oldLength, newLength, flags, target) => {
      const { mappings } = process;
      const [oldSize, size] = [alignUp(oldLength), alignUp(newLength)];
      checkFlags(flags, MREMAP_MAYMOVE | MREMAP_FIXED);
      checkAligned(start);
      if (size === 0 || oldSize === 0 || flags === MREMAP_FIXED || start + oldSize > mappings.addressLimit)
        fail("EINVAL");
      const kept = Math.min(oldSize, size);
      const parts = mappings.covering(start, kept) ?? fail("EFAULT");
      if (size - oldSize > OVERCOMMIT_LIMIT) fail("ENOMEM");
      if (size > oldSize && !mayGrow(process, size - oldSize, isData(parts[parts.length - 1])))
        fail("ENOMEM");
      checkRoomToMap(process);
      if (flags & MREMAP_FIXED) {
        checkAligned(target);
        if (target + size > mappings.addressLimit || (target < start + oldSize && start < target + size))
          fail("EINVAL");
        if (target < LOWEST_MAPPING) fail("EPERM");
        mappings.unmap(target, size);
      } else if (size === kept || mappings.isFree(start + kept, size - kept)) {
        target = start;
      } else {
        target = flags & MREMAP_MAYMOVE ? mappings.findPlaceToGrow(size) : fail("ENOMEM");
      }
      if (oldSize > kept) mappings.unmap(start + kept, oldSize - kept);
      if (target !== start) mappings.move(parts, target);
      if (size > kept) mappings.extend(parts[parts.length - 1], target + kept, size - kept);
      return target;
    },
  ),

  madvise: call(["pointer", "size", "int"], (thread, start, length, advice) => {
    if (!effects[advice] && !MADV_HINTS.includes(advice)) fail("EINVAL");
    const size = mappedSize(thread, start, length);
    return effects[advice]?.(thread, start, size);
  }),

  mincore: call(["pointer", "size", "pointer"], reportResidence),
  msync: call(["pointer", "size", "int"], (thread, start, length, flags) => {
    checkFlags(flags, MS_ASYNC | MS_INVALIDATE | MS_SYNC);
    if (flags & MS_ASYNC && flags & MS_SYNC) fail("EINVAL");
    const parts = thread.process.mappings.sharedFiles(start, mappedSize(thread, start, length));
    for (const { source, node, from, to } of parts) {
      node.writeBack(from, to);
      if (flags & MS_SYNC && source.writesThrough) source.file.handle.plain?.sync?.();
    }
  }),

  mlock: lock,
  mlock2: lock,
  munlock: lock,
  mlockall: call([], () => 0),
  munlockall: call([], () => 0),

  // The CPU notices every write to code by itself.
  riscv_flush_icache: call([], () => 0),
};
