import type { MemoryBudget } from "../../../memory/budget.js";
import { fail } from "../basics/errno.js";
import type { Identity } from "../basics/identity.js";
import type { Quotas } from "../basics/limits.js";
import {
  type FileHandle,
  plainStatus,
  POLLERR,
  POLLHUP,
  POLLIN,
  POLLOUT,
  POLLRDHUP,
  S_IFSOCK,
  type FileStatus,
} from "../files/file-system.js";
import type { OpenFile } from "../files/open-file.js";
import { WaitQueue } from "../files/wait-queue.js";

export const [SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET] = [1, 2, 5];
/** Linux's `net.core.wmem_default`. */
export const SOCKET_BUFFER = 212992;
/** What a message counts beside its bytes, so that empty ones fill the buffer too. */
const MESSAGE_COST = 768;
/** How much smaller than the send buffer a datagram has to be. */
const DATAGRAM_MARGIN = 32;

interface Message {
  bytes: Uint8Array;
  /** Sent with `SCM_RIGHTS`, and retained until they arrive. */
  files: readonly OpenFile[];
}

export interface ReceivedMessage {
  readonly bytes: Uint8Array;
  /** More than `bytes` has, if a datagram was cut short. */
  readonly length: number;
  /** The receiver releases them. */
  readonly files: readonly OpenFile[];
}

const END: ReceivedMessage = { bytes: new Uint8Array(0), length: 0, files: [] };

/** What sockets draw on. */
interface SocketResources {
  readonly budget: MemoryBudget;
  readonly quotas: Quotas;
  newAnonymousInode(): number;
}

let releasing: OpenFile[] | undefined;

/** A socket in flight may hold another, and so on, further than the host's stack goes. */
function releaseInTurn(files: OpenFile[]): void {
  if (releasing) return files.forEach((file) => releasing?.push(file));
  releasing = files;
  try {
    for (const file of files) file.release();
  } finally {
    releasing = undefined;
  }
}

/** One end of a pair of connected `AF_UNIX` sockets. */
export class Socket implements FileHandle {
  readonly seekable = false;
  readonly label: string;
  /** Those of `setsockopt` that are only kept. */
  readonly options = new Map<number, number>();
  /** In nanoseconds; zero is for ever. */
  readonly timeouts = { receive: 0n, send: 0n };
  sendBuffer = SOCKET_BUFFER;
  receiveBuffer = SOCKET_BUFFER;
  private readonly waitQueue = new WaitQueue();
  readonly wait = this.waitQueue.wait;
  readonly edges = this.waitQueue.edges;
  private peer: Socket = this;
  private readonly inbox: Message[] = [];
  private queued = 0;
  private receives = true;
  private sends = true;
  private closed = false;
  /** The peer has closed with bytes unread. */
  private wasReset = false;

  private constructor(
    private readonly resources: SocketResources,
    readonly type: number,
    readonly creator: Identity,
    private readonly inode: number,
  ) {
    this.label = `socket:[${inode}]`;
  }

  static pair(resources: SocketResources, type: number, creator: Identity): Socket[] {
    const [first, second] = [0, 1].map(
      () => new Socket(resources, type, creator, resources.newAnonymousInode()),
    );
    [first.peer, second.peer] = [second, first];
    return [first, second];
  }

  status(): FileStatus {
    return plainStatus(S_IFSOCK | 0o777, this.inode);
  }

  ready(): number {
    return (
      (this.inbox.length > 0 ? POLLIN : 0) |
      (this.receives ? 0 : POLLIN | POLLRDHUP) |
      (this.receives || this.sends ? 0 : POLLHUP) |
      (this.wasReset ? POLLERR : 0) |
      (4 * this.peer.charged <= this.sendBuffer ? POLLOUT : 0)
    );
  }

  available(): number {
    return this.type === SOCK_DGRAM ? (this.inbox.at(0)?.bytes.length ?? 0) : this.queued;
  }

  /** Whether there is a pending `ECONNRESET`, which is reported once. */
  takeReset(): boolean {
    const { wasReset } = this;
    this.wasReset = false;
    return wasReset;
  }

  /** How many bytes it took, or undefined if there is no room. It keeps `bytes`. */
  send(bytes: Uint8Array, files: readonly OpenFile[]): number | undefined {
    const { peer } = this;
    const isStream = this.type === SOCK_STREAM;
    if (!isStream && bytes.length > this.sendBuffer - DATAGRAM_MARGIN) fail("EMSGSIZE");
    if (!this.sends) fail("EPIPE");
    if (!peer.receives) fail(peer.closed ? "ECONNREFUSED" : "EPIPE");
    if (isStream && bytes.length === 0) return 0;
    const room = this.sendBuffer - peer.charged;
    if (room <= 0) return undefined;
    const taken = isStream ? bytes.slice(0, Math.max(room, this.sendBuffer >> 2)) : bytes;
    const { budget, quotas } = this.resources;
    quotas.descriptorsInFlight.take(files.length);
    if (!budget.hold(taken.length + MESSAGE_COST)) {
      quotas.descriptorsInFlight.take(-files.length);
      fail("ENOBUFS");
    }
    peer.inbox.push({ bytes: taken, files: files.map((file) => file.retain()) });
    peer.queued += taken.length;
    peer.waitQueue.announce(POLLIN);
    return taken.length;
  }

  /** Undefined if nothing has come yet. */
  receive(length: number, peek: boolean): ReceivedMessage | undefined {
    if (this.inbox.length === 0) {
      if (this.takeReset()) fail("ECONNRESET");
      return this.receives ? undefined : END;
    }
    const isStream = this.type === SOCK_STREAM;
    const bytes = new Uint8Array(Math.min(length, isStream ? this.queued : this.inbox[0].bytes.length));
    let [done, consumed, finished] = [0, 0, 0];
    let files: readonly OpenFile[] = [];
    for (const message of this.inbox) {
      const piece = message.bytes.subarray(0, bytes.length - done);
      const used = isStream ? piece.length : message.bytes.length;
      bytes.set(piece, done);
      done += piece.length;
      consumed += used;
      files = message.files;
      if (used === message.bytes.length) finished++;
      else if (!peek) Object.assign(message, { bytes: message.bytes.subarray(used), files: [] });
      // A read never goes on past bytes that came with descriptors.
      if (!isStream || done === bytes.length || files.length > 0) break;
    }
    if (peek) {
      for (const file of files) file.retain();
    } else {
      this.inbox.splice(0, finished);
      this.queued -= consumed;
      this.resources.budget.letGo(consumed + finished * MESSAGE_COST);
      this.resources.quotas.descriptorsInFlight.take(-files.length);
      if (this.peer.ready() & POLLOUT) this.peer.waitQueue.announce(POLLOUT);
    }
    return { bytes: bytes.subarray(0, done), length: consumed, files };
  }

  read(length: number): Uint8Array | undefined {
    const received = this.receive(length, false);
    for (const file of received?.files ?? []) file.release();
    return received?.bytes;
  }

  write(bytes: Uint8Array): number | undefined {
    return this.send(bytes, []);
  }

  shutDown(receiving: boolean, sending: boolean): void {
    const { peer } = this;
    this.receives &&= !receiving;
    this.sends &&= !sending;
    if (this.type !== SOCK_DGRAM) {
      peer.sends &&= !receiving;
      peer.receives &&= !sending;
    }
    this.waitQueue.announce();
    peer.waitQueue.announce();
  }

  close(): void {
    this.closed = true;
    this.peer.wasReset = this.type !== SOCK_DGRAM && this.inbox.length > 0;
    this.resources.budget.letGo(this.charged);
    this.queued = 0;
    this.shutDown(true, true);
    const files = this.inbox.splice(0).flatMap((message) => message.files);
    this.resources.quotas.descriptorsInFlight.take(-files.length);
    releaseInTurn(files);
  }

  private get charged(): number {
    return this.queued + MESSAGE_COST * this.inbox.length;
  }
}
