import { fail } from "../errno.js";
import { Activity } from "./activity.js";
import { anonymousStatus, type Handle, POLLERR, POLLHUP, POLLIN, readiness } from "./file-system.js";
import type { OpenFile } from "./open-file.js";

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

/** An epoll instance. It asks each file for its state when it is asked itself. */
export class Epoll implements Handle {
  readonly seekable = false;
  readonly label = "anon_inode:[eventpoll]";
  readonly status = anonymousStatus;
  private readonly activity = new Activity();
  readonly wait = this.activity.wait;
  private list: Interest[] = [];

  add(number: number, file: OpenFile, event: EpollEvent): void {
    if (file.handle instanceof Epoll && file.handle.leadsTo(this, 1)) fail("ELOOP");
    if (this.interests.some((other) => other.number === number && other.file === file)) fail("EEXIST");
    this.list.push({ ...event, number, file });
    this.activity.announce();
  }

  modify(number: number, file: OpenFile, event: EpollEvent): void {
    const index = this.indexOf(number, file);
    if (this.list[index].events & EPOLLEXCLUSIVE) fail("EINVAL");
    this.list[index] = { ...event, number, file };
    this.activity.announce();
  }

  remove(number: number, file: OpenFile): void {
    const index = this.indexOf(number, file);
    this.list.splice(index, 1);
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
    return this.interests.some((interest) => this.pending(interest) !== 0) ? POLLIN : 0;
  }

  edges(): number {
    return this.interests.reduce((sum, interest) => sum + edgesOf(interest), this.activity.edges(POLLIN));
  }

  parts(): Handle[] {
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
    return (this.list = this.list.filter(({ file }) => file.isOpen));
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
  private leadsTo(target: Epoll, depth: number): boolean {
    if (this === target || depth > DEEPEST_NESTING) return true;
    return this.interests.some(
      ({ file: { handle } }) => handle instanceof Epoll && handle.leadsTo(target, depth + 1),
    );
  }
}
