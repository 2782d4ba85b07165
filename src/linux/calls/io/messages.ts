// Sending and receiving on sockets.
import { alignUp } from "../../../../memory/page.js";
import { type Blocking, cutsShort } from "../../basics/blocking.js";
import { fail, orNothing } from "../../basics/errno.js";
import { INT_SIZE } from "../../basics/structure.js";
import type { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";
import { SOCK_STREAM } from "../../special-files/socket.js";
import { type IoVector, single, vector } from "../common/buffers.js";
import { call } from "../common/call.js";
import { holding, whenReady } from "../common/waiting.js";
import { socketOf, SOL_SOCKET } from "./sockets.js";
import { signalIfBroken } from "./transfer.js";

// prettier-ignore
const MSG = {
  OOB: 0x1, PEEK: 0x2, CTRUNC: 0x8, TRUNC: 0x20, DONTWAIT: 0x40, WAITALL: 0x100, NOSIGNAL: 0x4000,
  CMSG_CLOEXEC: 0x40000000,
} as const;
const SCM_RIGHTS = 1n;
const SCM_MAX_FD = 253;
/** Linux's `net.core.optmem_max`. */
const LARGEST_CONTROL = 20480;
/** More than a socket's buffer can be, so a datagram is never split. */
const CHUNK = 2 ** 19;

function* send(
  thread: Thread,
  file: OpenFile,
  buffers: IoVector,
  flags: number,
  files: readonly OpenFile[],
): Blocking {
  const socket = socketOf(file);
  const readTimeout = { dontWait: (flags & MSG.DONTWAIT) !== 0, timeout: socket.timeouts.send };
  if (flags & MSG.OOB) fail("ENOTSUP");
  let done = 0;
  try {
    do {
      const bytes = buffers.gather(done, Math.min(buffers.length - done, CHUNK));
      done += yield* whenReady(thread, file, () => socket.send(bytes, done === 0 ? files : []), readTimeout);
    } while (done < buffers.length);
  } catch (error) {
    if (done > 0 && cutsShort(error)) return done;
    if (!(flags & MSG.NOSIGNAL) && socket.type === SOCK_STREAM) signalIfBroken(thread, error);
    throw error;
  }
  return done;
}

interface Arrival {
  readonly count: number;
  readonly wasCut: boolean;
  readonly files: readonly OpenFile[];
}

function* receive(thread: Thread, file: OpenFile, buffers: IoVector, flags: number): Blocking<Arrival> {
  const socket = socketOf(file);
  const readTimeout = { dontWait: (flags & MSG.DONTWAIT) !== 0, timeout: socket.timeouts.receive };
  const peek = (flags & MSG.PEEK) !== 0;
  const wantsAll = flags & MSG.WAITALL && socket.type === SOCK_STREAM && !peek;
  if (flags & MSG.OOB) fail(socket.type === SOCK_STREAM ? "EINVAL" : "ENOTSUP");
  let done = 0;
  try {
    for (;;) {
      const wanted = Math.min(buffers.length - done, CHUNK);
      const room = wanted && (buffers.reachable(done, wanted, "write") || fail("EFAULT"));
      const { bytes, length, files } = yield* whenReady(
        thread,
        file,
        () => socket.receive(room, peek),
        readTimeout,
      );
      try {
        buffers.scatter(done, bytes);
      } catch (error) {
        // Another thread has unmapped the buffer during the wait.
        for (const passed of files) passed.release();
        throw error;
      }
      const count = done + (flags & MSG.TRUNC ? length : bytes.length);
      done += bytes.length;
      if (!wantsAll || length === 0 || files.length > 0 || done === buffers.length)
        return { count, wasCut: length > bytes.length, files };
    }
  } catch (error) {
    if (done === 0 || !cutsShort(error)) throw error;
    return { count: done, wasCut: false, files: [] };
  }
}

/** The files that the control messages of a `sendmsg` pass. */
function loadRights(thread: Thread, address: number, size: number): OpenFile[] {
  const { cmsghdr } = thread.structures;
  const { abi, descriptors } = thread.process;
  if (size > LARGEST_CONTROL) fail("ENOBUFS");
  const files: OpenFile[] = [];
  for (let at = 0; at + cmsghdr.size <= size;) {
    const header = thread.load(cmsghdr, address + at);
    const length = Number(header.length);
    if (length < cmsghdr.size || at + length > size) fail("EINVAL");
    if (Number(header.level) === SOL_SOCKET) {
      if (header.type !== SCM_RIGHTS) thread.failAsMissing(`control message ${header.type}`, "EINVAL");
      if (files.length + Math.floor((length - cmsghdr.size) / INT_SIZE) > SCM_MAX_FD) fail("EINVAL");
      for (let offset = cmsghdr.size; offset + INT_SIZE <= length; offset += INT_SIZE)
        files.push(descriptors.get(Number(thread.memory.readUint(address + at + offset, INT_SIZE))).file);
    }
    at += alignUp(length, abi.wordBytes);
  }
  return files;
}

/** Gives descriptors to as many files as there is room for, and closes the rest. */
function storeRights(
  thread: Thread,
  address: number,
  size: number,
  files: readonly OpenFile[],
  closeOnExec: boolean,
): { used: number; wasCut: boolean } {
  const { cmsghdr } = thread.structures;
  const { abi, descriptors } = thread.process;
  let [length, count] = [cmsghdr.size, 0];
  try {
    for (; count < files.length && length + INT_SIZE <= size; count++, length += INT_SIZE) {
      const number = orNothing(() => descriptors.nextFree());
      if (number === undefined) break;
      thread.memory.writeUint(address + length, INT_SIZE, number);
      descriptors.set(number, files[count], closeOnExec);
    }
  } finally {
    for (const file of files) file.release();
  }
  if (count > 0) thread.store(cmsghdr, address, { length, level: SOL_SOCKET, type: SCM_RIGHTS });
  return { used: count && Math.min(size, alignUp(length, abi.wordBytes)), wasCut: count < files.length };
}

/** No socket has a name to send to. */
function refuseAddress(file: OpenFile, address: number, length: number): void {
  if (address !== 0 && length !== 0) fail(socketOf(file).type === SOCK_STREAM ? "EISCONN" : "ECONNREFUSED");
}

export const messageCalls = {
  sendto: call(
    ["file", "pointer", "size", "int", "pointer", "int"],
    (thread, file, base, length, flags, to, toLength) => {
      refuseAddress(file, to, toLength);
      return holding([file], send(thread, file, single(thread, base, length), flags, []));
    },
  ),

  recvfrom: call(
    ["file", "pointer", "size", "int", "pointer", "pointer"],
    function* (thread, file, base, length, flags, from, fromLength) {
      const { count, files } = yield* holding(
        [file],
        receive(thread, file, single(thread, base, length), flags),
      );
      for (const passed of files) passed.release();
      if (from) thread.memory.writeUint(fromLength, INT_SIZE, 0);
      return count;
    },
  ),

  sendmsg: call(["file", "pointer", "int"], (thread, file, address, flags) => {
    const header = thread.load(thread.structures.msghdr, address);
    refuseAddress(file, Number(header.name), Number(header.nameLength));
    const buffers = vector(thread, Number(header.vector), Number(header.count), "EMSGSIZE");
    const files = loadRights(thread, Number(header.control), Number(header.controlLength));
    return holding([file, ...files], send(thread, file, buffers, flags, files));
  }),

  recvmsg: call(["file", "pointer", "int"], function* (thread, file, address, flags) {
    const header = thread.load(thread.structures.msghdr, address);
    const buffers = vector(thread, Number(header.vector), Number(header.count), "EMSGSIZE");
    const { count, wasCut, files } = yield* holding([file], receive(thread, file, buffers, flags));
    const closeOnExec = flags & MSG.CMSG_CLOEXEC;
    const control = storeRights(
      thread,
      Number(header.control),
      Number(header.controlLength),
      files,
      closeOnExec !== 0,
    );
    thread.store(thread.structures.msghdr, address, {
      ...header,
      nameLength: 0,
      controlLength: control.used,
      flags: closeOnExec | (wasCut ? MSG.TRUNC : 0) | (control.wasCut ? MSG.CTRUNC : 0),
    });
    return count;
  }),
};
