// The status of a file, and of its file system.
import type { ByteString } from "../../basics/byte-string.js";
import { SECOND } from "../../basics/clock.js";
import { fail } from "../../basics/errno.js";
import { fixedStructure } from "../../basics/structure.js";
import type { FileStatus } from "../../files/file-system.js";
import { NAME_MAX } from "../../files/path.js";
import { existing, type MountPoint } from "../../files/virtual.js";
import type { Thread } from "../../process/thread.js";
import { AT_FDCWD, AT_NO_AUTOMOUNT, LOOKUP_FLAGS, openFileAt, resolveAt } from "../common/at.js";
import { call, checkFlags } from "../common/call.js";
import { shownId } from "../common/ids.js";

const BLOCK_SIZE = 4096;
const AT_STATX_SYNC_TYPE = 0x6000;
const STATX_BASIC_STATS = 0x7ff;
const TMPFS_MAGIC = 0x01021994;
const PROC_SUPER_MAGIC = 0x9fa0;
const ST_RDONLY = 0x1;
const ST_VALID = 0x20;

/** The same on every architecture. */
// prettier-ignore
const statx = fixedStructure<string>({
  mask: "u32", blockSize: "u32", attributes: 8, links: "u32", user: "u32", group: "u32", mode: "u16",
  inode: "u64", size: "u64", blocks: "u64", attributesMask: 8,
  accessSeconds: "i64", accessNanoseconds: "u64", birth: 16, changeSeconds: "i64", changeNanoseconds: "u64",
  modifySeconds: "i64", modifyNanoseconds: "u64",
  rdevMajor: "u32", rdevMinor: "u32", deviceMajor: "u32", deviceMinor: "u32", spare: 112,
});

const major = (device: bigint): bigint => ((device >> 8n) & 0xfffn) | ((device >> 32n) & ~0xfffn);
const minor = (device: bigint): bigint => (device & 0xffn) | ((device >> 12n) & 0xffffff00n);

/** A status under the field names that `stat` and `statx` have. */
function fieldsOf({ process: { identity } }: Thread, status: FileStatus): Record<string, number | bigint> {
  const fields: Record<string, number | bigint> = {
    ...status,
    user: status.user ?? identity.userId,
    group: status.group ?? identity.groupId,
    blockSize: BLOCK_SIZE,
  };
  for (const [name, time] of Object.entries({
    access: status.accessed,
    modify: status.modified,
    change: status.changed,
  })) {
    const nanoseconds = ((time % SECOND) + SECOND) % SECOND;
    fields[`${name}Seconds`] = (time - nanoseconds) / SECOND;
    fields[`${name}Nanoseconds`] = nanoseconds;
  }
  return fields;
}

/** The oldest layouts have no room for every file. */
function storeStatus(thread: Thread, address: number, status: FileStatus): void {
  const { stat } = thread.structures;
  const fields = fieldsOf(thread, status);
  if ((["inode", "links", "size"] as const).some((name) => fields[name] > stat.largest(name)))
    fail("EOVERFLOW");
  for (const name of ["user", "group"] as const)
    fields[name] = shownId(Number(fields[name]), stat.largest(name));
  // i386's `stat64` has the inode's low half where `stat` has the inode.
  fields.shortInode = status.inode;
  thread.store(stat, address, fields);
}

function statusAt(thread: Thread, directory: number, path: ByteString, flags: number): FileStatus {
  checkFlags(flags, LOOKUP_FLAGS | AT_NO_AUTOMOUNT | AT_STATX_SYNC_TYPE);
  const file = openFileAt(thread, directory, path, flags);
  return file ? file.handle.status() : existing(resolveAt(thread, directory, path, flags)).status;
}

function storeSpace(thread: Thread, address: number, mount: MountPoint | undefined): void {
  const space = mount?.fileSystem.space?.() ?? { total: 0, free: 0 };
  const free = Math.floor(space.free / BLOCK_SIZE);
  const blocks = Math.floor(space.total / BLOCK_SIZE);
  if (blocks > thread.structures.statfs.largest("blocks")) fail("EOVERFLOW");
  thread.store(thread.structures.statfs, address, {
    type: mount?.fileSystem.type === "proc" ? PROC_SUPER_MAGIC : TMPFS_MAGIC,
    blockSize: BLOCK_SIZE,
    fragmentSize: BLOCK_SIZE,
    blocks,
    free,
    available: free,
    nameLength: NAME_MAX,
    flags: ST_VALID | (mount?.writable === false ? ST_RDONLY : 0),
  });
}

const statfs = call(["path", "pointer"], (thread, path, address) =>
  storeSpace(thread, address, existing(resolveAt(thread, AT_FDCWD, path)).mount),
);
const fstatfs = call(["int", "pointer"], (thread, number, address) =>
  storeSpace(thread, address, thread.process.descriptors.get(number).file.origin?.mount),
);

export const statusCalls = {
  newfstatat: call(["int", "path", "pointer", "int"], (thread, directory, path, address, flags) =>
    storeStatus(thread, address, statusAt(thread, directory, path, flags)),
  ),
  fstat: call(["int", "pointer"], (thread, number, address) => {
    const { handle } = thread.process.descriptors.get(number).file;
    storeStatus(thread, address, handle.status());
  }),
  statx: call(["int", "path", "int", "uint", "pointer"], (thread, directory, path, flags, _mask, address) => {
    const status = statusAt(thread, directory, path, flags);
    thread.store(statx, address, {
      ...fieldsOf(thread, status),
      mask: STATX_BASIC_STATS,
      deviceMajor: major(status.device),
      deviceMinor: minor(status.device),
      rdevMajor: major(status.rdev),
      rdevMinor: minor(status.rdev),
    });
  }),
  statfs,
  fstatfs,
  statfs64: call(["path", "size", "pointer"], (thread, path, size, address) =>
    size === thread.structures.statfs.size ? statfs.run(thread, path, address) : fail("EINVAL"),
  ),
  fstatfs64: call(["int", "size", "pointer"], (thread, number, size, address) =>
    size === thread.structures.statfs.size ? fstatfs.run(thread, number, address) : fail("EINVAL"),
  ),
};
