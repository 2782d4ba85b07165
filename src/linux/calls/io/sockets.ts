// Sockets. There are only connected pairs, so none can reach the host or a network.
import { type ErrorName, errorNumbers, fail } from "../../basics/errno.js";
import { fixedStructure, INT_SIZE, integer } from "../../basics/structure.js";
import { O_CLOEXEC, O_NONBLOCK } from "../../files/file-system.js";
import type { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";
import {
  SOCK_DGRAM,
  SOCK_SEQPACKET,
  SOCK_STREAM,
  Socket,
  SOCKET_BUFFER,
} from "../../special-files/socket.js";
import { call, checkFlags, type SystemCall } from "../common/call.js";
import { loadTimeval, timevalOf } from "../common/time-structures.js";

export const SOL_SOCKET = 1;
const AF_UNIX = 1;
const SOCK_TYPE_MASK = 0xf;
const [SHUT_RD, SHUT_WR, SHUT_RDWR] = [0, 1, 2];
// prettier-ignore
const SO = {
  REUSEADDR: 2, TYPE: 3, ERROR: 4, DONTROUTE: 5, BROADCAST: 6, SNDBUF: 7, RCVBUF: 8, KEEPALIVE: 9, OOBINLINE: 10,
  PEERCRED: 17, RCVTIMEO: 20, SNDTIMEO: 21, ACCEPTCONN: 30, PROTOCOL: 38, DOMAIN: 39,
  RCVTIMEO_NEW: 66, SNDTIMEO_NEW: 67,
} as const;
/** Switches that mean nothing to a local socket. */
const SWITCHES: readonly number[] = [SO.REUSEADDR, SO.DONTROUTE, SO.BROADCAST, SO.KEEPALIVE, SO.OOBINLINE];
const TIMEOUTS: Readonly<Record<number, "receive" | "send" | undefined>> = {
  [SO.RCVTIMEO]: "receive",
  [SO.SNDTIMEO]: "send",
  [SO.RCVTIMEO_NEW]: "receive",
  [SO.SNDTIMEO_NEW]: "send",
};
const SMALLEST_BUFFER = { send: 4608, receive: 2304 };

const ucred = fixedStructure({ processId: "i32", userId: "u32", groupId: "u32" });
const timeval64 = fixedStructure<"seconds" | "microseconds">({ seconds: "i64", microseconds: "i64" });
const timevalFor = ({ structures }: Thread, option: number): typeof timeval64 =>
  option < SO.RCVTIMEO_NEW ? structures.timeval : timeval64;
/** The address of a socket with no name is its family alone. */
const UNNAMED = Uint8Array.of(AF_UNIX, 0);

export function socketOf({ handle }: OpenFile): Socket {
  return handle instanceof Socket ? handle : fail("ENOTSOCK");
}

/** Stores as much as the length at `lengthAddress` allows, and returns how much that is. */
function storeCut(thread: Thread, address: number, lengthAddress: number, bytes: Uint8Array): number {
  const room = Number(thread.load(integer, lengthAddress).value);
  if (room < 0) fail("EINVAL");
  thread.memory.write(address, bytes.subarray(0, room));
  return Math.min(room, bytes.length);
}

function optionOf(thread: Thread, socket: Socket, name: number): number | Uint8Array {
  const timeout = TIMEOUTS[name];
  if (timeout) return timevalFor(thread, name).encode(timevalOf(socket.timeouts[timeout]));
  switch (name) {
    case SO.TYPE:
      return socket.type;
    case SO.DOMAIN:
      return AF_UNIX;
    case SO.PROTOCOL:
    case SO.ACCEPTCONN:
      return 0;
    case SO.ERROR:
      return socket.takeReset() ? errorNumbers.ECONNRESET : 0;
    case SO.SNDBUF:
      return socket.sendBuffer;
    case SO.RCVBUF:
      return socket.receiveBuffer;
    case SO.PEERCRED:
      return ucred.encode({ ...socket.creator });
    default:
      if (!SWITCHES.includes(name)) thread.failAsMissing(`socket option ${name}`, "ENOPROTOOPT");
      return socket.options.get(name) ?? 0;
  }
}

const storeName = call(["file", "pointer", "pointer"], (thread, file, address, length) => {
  socketOf(file);
  storeCut(thread, address, length, UNNAMED);
  thread.store(integer, length, { value: UNNAMED.length });
});

const refusal = (code: ErrorName): SystemCall => call(["file"], (_, file) => socketOf(file) && fail(code));

export const socketCalls = {
  // glibc tries a socket for every look-up of a user or a host, and does without.
  socket: call([], () => fail("EAFNOSUPPORT")),

  socketpair: call(["int", "int", "int", "pointer"], (thread, family, flags, protocol, address) => {
    const { process } = thread;
    const type = flags & SOCK_TYPE_MASK;
    checkFlags(flags, SOCK_TYPE_MASK | O_CLOEXEC | O_NONBLOCK);
    if (family !== AF_UNIX) fail("EAFNOSUPPORT");
    if (protocol !== 0 && protocol !== AF_UNIX) fail("EPROTONOSUPPORT");
    if (![SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET].includes(type)) fail("ESOCKTNOSUPPORT");
    const first = process.descriptors.nextFree();
    const second = process.descriptors.nextFree(first + 1, 2);
    thread.memory.writeUint(address, 2 * INT_SIZE, BigInt(first) | (BigInt(second) << 32n));
    for (const socket of Socket.pair(process.kernel, type, process.identity))
      process.descriptors.install(socket, flags);
  }),

  shutdown: call(["file", "uint"], (_, file, how) => {
    const socket = socketOf(file);
    if (how > SHUT_RDWR) fail("EINVAL");
    socket.shutDown(how !== SHUT_WR, how !== SHUT_RD);
  }),

  getsockname: storeName,
  getpeername: storeName,

  getsockopt: call(
    ["file", "int", "int", "pointer", "pointer"],
    (thread, file, level, name, address, length) => {
      const socket = socketOf(file);
      if (level !== SOL_SOCKET) fail("ENOTSUP");
      const value = optionOf(thread, socket, name);
      const bytes = typeof value === "number" ? integer.encode({ value }) : value;
      thread.store(integer, length, { value: storeCut(thread, address, length, bytes) });
    },
  ),

  setsockopt: call(["file", "int", "int", "pointer", "int"], (thread, file, level, name, address, length) => {
    const socket = socketOf(file);
    if (level !== SOL_SOCKET) fail("ENOTSUP");
    if (length < INT_SIZE) fail("EINVAL");
    const value = Number(thread.load(integer, address).value);
    const timeout = TIMEOUTS[name];
    // Linux doubles a buffer's size, to allow for its bookkeeping.
    const doubled = 2 * Math.min(value >>> 0, SOCKET_BUFFER);
    if (name === SO.SNDBUF) socket.sendBuffer = Math.max(doubled, SMALLEST_BUFFER.send);
    else if (name === SO.RCVBUF) socket.receiveBuffer = Math.max(doubled, SMALLEST_BUFFER.receive);
    else if (timeout) {
      const timeval = timevalFor(thread, name);
      if (length < timeval.size) fail("EINVAL");
      socket.timeouts[timeout] = loadTimeval(thread, address, timeval);
    } else if (SWITCHES.includes(name)) socket.options.set(name, value ? 1 : 0);
    else thread.failAsMissing(`setting socket option ${name}`, "ENOPROTOOPT");
  }),

  // What is left of it when the ABI has chosen the calls that it stands for.
  socketcall: call(["int", "pointer"], () => fail("EINVAL")),

  bind: refusal("EINVAL"),
  connect: refusal("EISCONN"),
  listen: refusal("EINVAL"),
  accept: refusal("EINVAL"),
  accept4: refusal("EINVAL"),
};
