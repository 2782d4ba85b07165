import { fail } from "../basics/errno.js";
import type { Quota } from "../basics/limits.js";
import {
  anonymousStatus,
  type FileHandle,
  POLLERR,
  POLLHUP,
  POLLIN,
  readiness,
} from "../files/file-system.js";
import type { OpenFile } from "../files/open-file.js";
import { WaitQueue } from "../files/wait-queue.js";

export const EPOLLEXCLUSIVE = 1 << 28;
const EPOLLONESHOT = 1 << 30;
const EPOLLET = 1 << 31;
/** Linux's `EP_MAX_NESTS`. */
const DEEPEST_NESTING = 4;

export interface EpollEvent {
  readonly events: number;
  readonly data: bigint;
}

interface Interest extends EpollEvent {
  readonly number: number;
  readonly file: OpenFile;
  /** A one-shot interest that has fired. */
  spent?: boolean;
  /** For an edge-triggered one: the file's count of edges at the last report, and what has held since. */
  reported?: { readonly edges: number; events: number };
}

/** A file of the host's announces nothing, so there a new edge is assumed once the guest has been told to wait. */
function edgesOf({ file, events }: Interest): number {
  return file.handle.edges?.(events) ?? file.stalls;
}

/** What the instances have answered to the question under way. Many paths may lead to one, and it answers once. */
let answers: Record<"ready" | "edges", Map<Epoll, number>> | undefined;

function once(epoll: Epoll, question: "ready" | "edges", answer: () => number): number {
  const outer = answers;
  const known = (answers ??= { ready: new Map(), edges: new Map() })[question];
  try {
    const value = known.get(epoll) ?? answer();
    known.set(epoll, value);
    return value;
  } finally {
    answers = outer;
  }
}

/** The instances that are 0, 1, 2… steps from `first`. */
function levelsFrom(first: Epoll, next: (epoll: Epoll) => Epoll[]): Set<Epoll>[] {
  const levels = [];
  for (let level = new Set([first]); level.size > 0; level = new Set([...level].flatMap(next)))
    levels.push(level);
  return levels;
}

/** An epoll instance. It asks each file for its state when it is asked itself. */
export class Epoll implements FileHandle {
  readonly seekable = false;
  readonly label = "anon_inode:[eventpoll]";
  readonly status = anonymousStatus;
  private readonly waitQueue = new WaitQueue();
  readonly wait = this.waitQueue.wait;
  private list: Interest[] = [];
  /** The instances that have this one in their list, and how often. */
  private readonly watchers = new Map<Epoll, number>();

  constructor(private readonly quota: Quota) {}

  add(number: number, file: OpenFile, event: EpollEvent): void {
    if (file.handle instanceof Epoll) this.checkNesting(file.handle);
    if (this.interests.some((other) => other.number === number && other.file === file)) fail("EEXIST");
    this.count(file, 1);
    this.list.push({ ...event, number, file });
    this.waitQueue.announce();
  }

  modify(number: number, file: OpenFile, event: EpollEvent): void {
    const index = this.indexOf(number, file);
    if (this.list[index].events & EPOLLEXCLUSIVE) fail("EINVAL");
    this.list[index] = { ...event, number, file };
    this.waitQueue.announce();
  }

  remove(number: number, file: OpenFile): void {
    const index = this.indexOf(number, file);
    this.list.splice(index, 1);
    this.count(file, -1);
  }

  close(): void {
    for (const { file } of this.list.splice(0)) this.count(file, -1);
    this.watchers.clear();
  }

  /** Hands over up to `limit` events. Their files go to the back of the list, so that none starves the others. */
  take(limit: number, deliver: (event: EpollEvent, index: number) => void): number {
    const taken = new Set<Interest>();
    for (const interest of this.interests) {
      const events = this.pending(interest);
      if (events === 0) continue;
      deliver({ events, data: interest.data }, taken.size);
      if (interest.events & EPOLLONESHOT) interest.spent = true;
      if (interest.events & EPOLLET) interest.reported = { edges: edgesOf(interest), events };
      if (taken.add(interest).size === limit) break;
    }
    if (taken.size > 0) this.list = [...this.list.filter((interest) => !taken.has(interest)), ...taken];
    return taken.size;
  }

  ready(): number {
    return once(this, "ready", () =>
      this.interests.some((interest) => this.pending(interest) !== 0) ? POLLIN : 0,
    );
  }

  edges(): number {
    return once(this, "edges", () =>
      this.interests.reduce((sum, interest) => sum + edgesOf(interest), this.waitQueue.edges(POLLIN)),
    );
  }

  parts(): FileHandle[] {
    return this.interests.filter(({ spent }) => !spent).map(({ file }) => file.handle);
  }

  read(): never {
    return fail("EINVAL");
  }

  write(): never {
    return fail("EINVAL");
  }

  /** An interest ends with the last descriptor of its open file. */
  private get interests(): Interest[] {
    if (this.list.every(({ file }) => file.isOpen)) return this.list;
    for (const { file } of this.list) if (!file.isOpen) this.count(file, -1);
    return (this.list = this.list.filter(({ file }) => file.isOpen));
  }

  private count({ handle }: OpenFile, change: 1 | -1): void {
    this.quota.take(change);
    if (!(handle instanceof Epoll)) return;
    const count = (handle.watchers.get(this) ?? 0) + change;
    if (count > 0) handle.watchers.set(this, count);
    else handle.watchers.delete(this);
  }

  private pending(interest: Interest): number {
    if (interest.spent) return 0;
    const { file, reported } = interest;
    const events = readiness(file.handle) & (interest.events | POLLERR | POLLHUP);
    if (reported === undefined || reported.edges !== edgesOf(interest)) return events;
    reported.events &= events;
    return events === reported.events ? 0 : events;
  }

  private indexOf(number: number, file: OpenFile): number {
    const index = this.interests.findIndex((other) => other.number === number && other.file === file);
    return index < 0 ? fail("ENOENT") : index;
  }

  /** Too long a chain counts as a loop. */
  private checkNesting(inner: Epoll): void {
    const above = levelsFrom(this, ({ watchers }) => [...watchers.keys()]);
    const below = levelsFrom(inner, ({ interests }) =>
      interests.flatMap(({ file: { handle } }) => (handle instanceof Epoll ? handle : [])),
    );
    if (below.some((level) => level.has(this)) || above.length + below.length > DEEPEST_NESTING + 1)
      fail("ELOOP");
  }
}
