// What a process may have by `setrlimit`, and what a whole run may pile up in the host. See docs/limits.md.
import { type ErrorName, fail } from "./errno.js";

export const RLIMIT_CPU = 0;
export const RLIMIT_FSIZE = 1;
export const RLIMIT_DATA = 2;
export const RLIMIT_STACK = 3;
export const RLIMIT_CORE = 4;
export const RLIMIT_NPROC = 6;
export const RLIMIT_NOFILE = 7;
export const RLIMIT_AS = 9;
export const RLIMIT_SIGPENDING = 11;
const RESOURCE_COUNT = 16;

/** Over all processes of a run. */
export const RUN_LIMITS = {
  /** With the zombies. Each address space reserves 10 GiB of the host's. */
  processes: 256,
  /** Linux's `threads-max` is of this order. */
  threads: 32_768,
  descriptors: 131_072,
  descriptorsInFlight: 16_384,
  mappings: 262_144,
  queuedSignals: 65_536,
  timers: 65_536,
  epollEntries: 131_072,
  locks: 16_384,
  /** Those that open directories have read. */
  listedNames: 2 ** 21,
  notices: 100,
} as const;

/** `RLIM_INFINITY` is `Infinity`. */
export interface ResourceLimit {
  readonly soft: number;
  readonly hard: number;
}

/** By resource. Those that have no name here are only kept. */
export function initialLimits(): ResourceLimit[] {
  const limits = Array<ResourceLimit>(RESOURCE_COUNT).fill({ soft: Infinity, hard: Infinity });
  limits[RLIMIT_STACK] = { soft: 8 * 2 ** 20, hard: Infinity };
  limits[RLIMIT_CORE] = { soft: 0, hard: Infinity };
  limits[RLIMIT_NOFILE] = { soft: 1024, hard: 65536 };
  return limits;
}

/** Counts things that belong to no one process. */
export class Quota {
  used = 0;

  constructor(
    private readonly most: number,
    private readonly refusal: ErrorName,
  ) {}

  /** A negative count gives back, and never fails. */
  take(count: number): void {
    if (count > 0 && this.used + count > this.most) fail(this.refusal);
    this.used += count;
  }
}

export class Quotas {
  readonly descriptorsInFlight = new Quota(RUN_LIMITS.descriptorsInFlight, "ETOOMANYREFS");
  readonly epollEntries = new Quota(RUN_LIMITS.epollEntries, "ENOSPC");
  readonly locks = new Quota(RUN_LIMITS.locks, "ENOLCK");
  readonly listedNames = new Quota(RUN_LIMITS.listedNames, "ENOMEM");
}
