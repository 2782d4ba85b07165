const KiB = 1024;

/** What guest calls may fill of the host's stack without a look at how much of it is left. */
export const MODEST_STACK = 24 * KiB;
const LARGEST_STACK = 256 * KiB;
/** Frames are estimated, since an optimiser may spill more than a function has locals. */
const MARGIN = 2;
/** For the host's work at the deepest point. V8 wants 40 KiB to compile a function at its first call. */
const RESERVE = 80 * KiB;
const SLOT_BYTES = 8;

const probes = new Map<number, unknown[]>();
const ignore = (): void => {};

/** No host tells how much stack is left, but a call puts all its arguments there. */
function hasRoom(bytes: number): boolean {
  const slots = probes.get(bytes) ?? new Array<unknown>(bytes / SLOT_BYTES);
  probes.set(bytes, slots);
  try {
    Reflect.apply(ignore, undefined, slots);
    return true;
  } catch {
    return false;
  }
}

/** What guest calls may fill from here on. Finding out takes some tens of microseconds. */
export function measureStack(): number {
  for (let bytes = LARGEST_STACK; bytes > MODEST_STACK; bytes /= 2)
    if (hasRoom(MARGIN * bytes + RESERVE)) return bytes;
  return MODEST_STACK;
}
