import { MemoryFault } from "./fault.js";

/**
 * A range of addresses whose loads and stores go to code. It hides any memory that is attached there, except from a
 * forced access: a debugger that looks at a device must not change it. Values are unsigned, of 1 to 8 bytes.
 */
export interface MappedDevice {
  readonly name: string;
  readonly start: number;
  readonly size: number;
  /** Whether it only notices accesses, and passes them on to the memory there. A debugger then sees that memory. */
  readonly isTransparent?: boolean;
  /** Undefined refuses the access, which then faults. */
  read(offset: number, size: number): bigint | undefined;
  /** False refuses it. */
  write(offset: number, size: number, value: bigint): void | false;
}

const WIDEST = 8;
const word = new Uint8Array(WIDEST);
const wordView = new DataView(word.buffer);

/** A wider access, such as a vector's, reaches the device in pieces. */
export function accessDevice(
  device: MappedDevice,
  address: number,
  bytes: Uint8Array,
  access: "read" | "write",
): void {
  const refusal = (): MemoryFault => new MemoryFault(BigInt(address), access, true, false, bytes.length);
  const first = address - device.start;
  if (first < 0 || first + bytes.length > device.size) throw refusal();
  for (let done = 0; done < bytes.length; done += WIDEST) {
    const size = Math.min(WIDEST, bytes.length - done);
    if (access === "write") {
      for (let i = 0; i < WIDEST; i++) word[i] = i < size ? bytes[done + i] : 0;
      if (device.write(first + done, size, wordView.getBigUint64(0, true)) === false) throw refusal();
    } else {
      const value = device.read(first + done, size);
      if (value === undefined) throw refusal();
      wordView.setBigUint64(0, value, true);
      for (let i = 0; i < size; i++) bytes[done + i] = word[i];
    }
  }
}
