import { ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { MemoryFault } from "../../../memory/fault.js";
import { EXECUTE, formatPermissions, PAGE_SIZE, READ, WRITE } from "../../../memory/page.js";
import { addressEndOf, LONGEST_ARRAY, toAddress, toBits, toUnsigned, wrongArgument } from "../arguments.js";
import { bytesOf, textOf } from "../bytes.js";
import type { Result } from "../calls/signature-types.js";
import type { Address, Memory, Permissions, Region, Scalar } from "../types.js";

const FORCE = { force: true };

// prettier-ignore
const scalarSizes: Readonly<Record<Exclude<Scalar, "ptr">, number>> = {
  i8: 1, u8: 1, i16: 2, u16: 2, i32: 4, u32: 4, i64: 8, u64: 8, f32: 4, f64: 8,
};

function sizeOf(type: Scalar, wordBytes: number): number {
  if (type === "ptr") return wordBytes;
  if (typeof type === "string" && Object.hasOwn(scalarSizes, type)) return scalarSizes[type];
  throw wrongArgument("the type", `one of ${Object.keys(scalarSizes).join(", ")}, ptr`, type);
}

function decode(type: Scalar, size: number, bits: bigint): number | bigint {
  if (type === "f32") return new Float32Array(Uint32Array.of(Number(bits)).buffer)[0];
  if (type === "f64") return new Float64Array(BigUint64Array.of(bits).buffer)[0];
  const value = type[0] === "i" ? BigInt.asIntN(8 * size, bits) : bits;
  return size === 8 || type === "ptr" ? value : Number(value);
}

function encode(type: Scalar, size: number, value: number | bigint): number | bigint {
  if (type[0] !== "f") return toBits(value, 8 * size, "the value");
  if (typeof value !== "number" && typeof value !== "bigint")
    throw wrongArgument("the value", "a number", value);
  return type === "f32"
    ? new Uint32Array(Float32Array.of(Number(value)).buffer)[0]
    : new BigUint64Array(Float64Array.of(Number(value)).buffer)[0];
}

function toPermissions(text: unknown): number {
  if (typeof text !== "string" || !/^[r-]?[w-]?[x-]?$/.test(text))
    throw wrongArgument("the permissions", 'some of "rwx", in that order', text);
  return (
    (text.includes("r") ? READ : 0) | (text.includes("w") ? WRITE : 0) | (text.includes("x") ? EXECUTE : 0)
  );
}

function toBytes(bytes: unknown): Uint8Array {
  if (ArrayBuffer.isView(bytes)) return bytesOf(bytes);
  if (!Array.isArray(bytes)) throw wrongArgument("the bytes", "a typed array or an array of numbers", bytes);
  return Uint8Array.from(bytes, (byte) => Number(toBits(byte, 8, "each byte")));
}

/** A number holds any page boundary exactly. */
function toPages(address: unknown, size: unknown, end: bigint): [start: number, size: number] {
  const [start, length] = [toAddress(address, "the address", end), toUnsigned(size, "the size")];
  const page = BigInt(PAGE_SIZE);
  if (length > 0n && start % page === 0n && length % page === 0n && start + length <= end)
    return [Number(start), Number(length)];
  throw new ElfhostError("USAGE", `${hex(length)} bytes at ${hex(start)} are not whole pages of memory`, [
    ["hint", `the address and the size are multiples of ${hex(PAGE_SIZE)}, and the size is not 0`],
  ]);
}

function unmapped(verb: string, address: bigint): ElfhostError {
  return new ElfhostError("BAD_ADDRESS", `cannot ${verb} unmapped memory at ${hex(address)}`);
}

function requireMapped(space: AddressSpace, start: number, size: number, verb: string): void {
  let reached = start;
  for (const mapping of space.regions.mappings(start, size))
    if (mapping.start === reached) reached += mapping.size;
  if (reached < start + size) throw unmapped(verb, BigInt(reached));
}

function regionsOf(space: AddressSpace): Region[] {
  return space.regions.mappings().map(({ start, size, permissions, name }) => ({
    start: BigInt(start),
    size: BigInt(size),
    permissions: formatPermissions(permissions).replaceAll("-", "") as Permissions,
    name,
  }));
}

/** `live` gives the address space, or throws if it has ended. */
export function createMemory(live: () => AddressSpace, wordBytes: number): Memory {
  const end = addressEndOf(wordBytes);

  function access<T>(address: Address, length: number, action: (space: AddressSpace, at: bigint) => T): T {
    const [space, at] = [live(), toAddress(address, "the address", end)];
    if (at + BigInt(length) > end)
      throw new ElfhostError("BAD_ADDRESS", `${length} bytes at ${hex(at)} pass the end of memory`);
    try {
      return action(space, at);
    } catch (error) {
      throw error instanceof MemoryFault ? new ElfhostError("BAD_ADDRESS", error.message) : error;
    }
  }

  return Object.freeze<Memory>({
    map(address, size, permissions = "rwx") {
      const space = live();
      const [start, length] = toPages(address, size, end);
      const allowed = toPermissions(permissions);
      if (space.regions.isFree(start, length)) return space.map(start, length, allowed);
      const used = space.regions.mappings(start, length).at(0)?.start ?? start;
      const message = `cannot map ${hex(length)} bytes at ${hex(start)}: ${hex(used)} is in use`;
      throw new ElfhostError("REGION_CONFLICT", message);
    },
    unmap(address, size) {
      const space = live();
      const [start, length] = toPages(address, size, end);
      requireMapped(space, start, length, "unmap");
      space.unmap(start, length);
    },
    protect(address, size, permissions) {
      const space = live();
      const [start, length] = toPages(address, size, end);
      const allowed = toPermissions(permissions);
      requireMapped(space, start, length, "protect");
      space.regions.protect(start, length, allowed);
    },
    regions: () => regionsOf(live()),
    read(address, length) {
      const count = Number(toUnsigned(length, "the length", LONGEST_ARRAY));
      return access(address, count, (space, at) => space.read(at, count, FORCE));
    },
    write(address, bytes) {
      const data = toBytes(bytes);
      access(address, data.length, (space, at) => space.write(at, data, FORCE));
    },
    readString(address) {
      return textOf(access(address, 1, (space, at) => space.readCString(at, Infinity, FORCE)));
    },
    get<T extends Scalar>(address: Address, type: T) {
      const size = sizeOf(type, wordBytes);
      const bits = access(address, size, (space, at) => space.readUint(at, size, FORCE));
      return decode(type, size, bits) as Result<T>;
    },
    set(address, type, value) {
      const size = sizeOf(type, wordBytes);
      const bits = encode(type, size, value);
      access(address, size, (space, at) => space.writeUint(at, size, bits, FORCE));
    },
  });
}
