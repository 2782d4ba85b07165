/** V8 hashes a BigInt outside optimised code, and a small number inside it. */
function keyOf(pc: bigint): number | bigint {
  const number = Number(pc);
  return number <= Number.MAX_SAFE_INTEGER ? number : pc;
}

/** A map by guest address. */
export class PcMap<T> {
  private readonly map = new Map<number | bigint, T>();

  get size(): number {
    return this.map.size;
  }

  get(pc: bigint): T | undefined {
    return this.map.get(keyOf(pc));
  }

  set(pc: bigint, value: T): void {
    this.map.set(keyOf(pc), value);
  }

  delete(pc: bigint): void {
    this.map.delete(keyOf(pc));
  }

  values(): Iterable<T> {
    return this.map.values();
  }
}
