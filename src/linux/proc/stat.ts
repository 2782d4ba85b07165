// The name, state, time and memory of a thread or a process, as `/proc` shows them.
import { PAGE_SIZE } from "../../../memory/page.js";
import type { Mapping } from "../../../memory/region-map.js";
import { type ByteString, fromBytes, toBytes } from "../basics/byte-string.js";
import { ticks } from "../basics/clock.js";
import { inodeFor, plainStatus, S_IFREG, type FileStatus } from "../files/file-system.js";
import type { GeneratedFile } from "../files/generated.js";
import type { LinuxProcess } from "../process/process.js";
import { NAME_LENGTH, type Thread } from "../process/thread.js";

/** The number of fields in `stat`. */
const STAT_FIELDS = 52;
const DEFAULT_PRIORITY = 20;

export const mappingsOf = ({ exit, cpu }: LinuxProcess): Mapping[] =>
  exit ? [] : cpu.memory.regions.mappings();
export const mappedBytes = (process: LinuxProcess): number =>
  mappingsOf(process).reduce((sum, { size }) => sum + size, 0);
export const residentBytes = ({ exit, cpu }: LinuxProcess): number => (exit ? 0 : cpu.memory.touchedBytes);

/** `pthread_setname_np` writes to it. */
export function nameFile(thread: Thread): GeneratedFile {
  const status = (): FileStatus => plainStatus(S_IFREG | 0o644, inodeFor(`comm of ${thread.id}`));
  return {
    status,
    open: () => ({
      seekable: true,
      status,
      read: (length, position) => toBytes(`${thread.name}\n`).subarray(position, position + length),
      write(bytes) {
        [thread.name] = fromBytes(bytes.subarray(0, NAME_LENGTH)).split("\0");
        return bytes.length;
      },
      truncate: () => {},
    }),
  };
}

export function stateOf({ process, hasEnded, wait }: Thread): string {
  if (hasEnded) return "Z (zombie)";
  return process.isStopped ? "T (stopped)" : wait ? "S (sleeping)" : "R (running)";
}

/** `user` is the thread or its process, whose time it shows. */
export function statText(thread: Thread, user: { readonly processorTime: bigint }): ByteString {
  const { process } = thread;
  process.kernel.scheduler.charge();
  // By their numbers in proc(5). The others are 0.
  const fields: Record<number, string | number | bigint> = {
    1: thread.id,
    2: `(${thread.name})`,
    3: stateOf(thread)[0],
    4: process.identity.parentId,
    5: process.family.groupId,
    6: process.family.sessionId,
    14: ticks(user.processorTime),
    16: ticks(process.family.childrenUsage.time),
    18: DEFAULT_PRIORITY,
    20: process.threads.size,
    23: mappedBytes(process),
    24: residentBytes(process) / PAGE_SIZE,
    28: process.mappings.stackTop - PAGE_SIZE,
  };
  return `${Array.from({ length: STAT_FIELDS }, (_, index) => fields[index + 1] ?? 0).join(" ")}\n`;
}
