export const RLIMIT_STACK = 3;
export const RLIMIT_CORE = 4;
export const RLIMIT_NOFILE = 7;
const RESOURCE_COUNT = 16;

/** `RLIM_INFINITY` is `Infinity`. */
export interface Limit {
  readonly soft: number;
  readonly hard: number;
}

/** By resource. Those on descriptors and the stack take effect; the others are only kept. */
export function initialLimits(): Limit[] {
  const limits = Array<Limit>(RESOURCE_COUNT).fill({ soft: Infinity, hard: Infinity });
  limits[RLIMIT_STACK] = { soft: 8 * 2 ** 20, hard: Infinity };
  limits[RLIMIT_CORE] = { soft: 0, hard: Infinity };
  limits[RLIMIT_NOFILE] = { soft: 1024, hard: 65536 };
  return limits;
}
