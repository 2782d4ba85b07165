// Devices that are written in JavaScript. docs/devices.md is their manual.
import { ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { MappedDevice } from "../../../memory/device.js";
import { SOURCES } from "../../board/plic.js";
import { UART_INTERRUPT } from "../../board/virt-layout.js";
import type { AttachedDevices, InterruptInput } from "../../parent/firmware/attached-devices.js";
import { addressEndOf, isPromise, toAddress, toBits, toUnsigned, wrongArgument } from "../arguments.js";
import type { HookRunner } from "../hooks/runner.js";
import type { Device, DeviceOptions } from "../types.js";

/** What a device needs of its guest. */
export interface DeviceOwner {
  readonly runner: HookRunner;
  readonly privileges?: { readonly devices: AttachedDevices };
  isInDevice: boolean;
  readonly isDisposed: boolean;
  live(): Cpu;
}

const LINES: readonly unknown[] = ["external", "software", "timer"];
/** An address space keeps its devices' places as numbers. */
const HIGHEST_END = 2n ** 53n;

function noInterrupts(): ElfhostError {
  return new ElfhostError("USAGE", "this guest runs in user mode, where nothing can take an interrupt", [
    ["hint", "firmware can, and so can a RISC-V machine with `privileged`"],
  ]);
}

function toInput(interrupt: unknown, devices: AttachedDevices | undefined): InterruptInput | undefined {
  const inputs = devices?.wiring.inputs;
  if (interrupt === undefined) return inputs === "lines" ? "external" : undefined;
  if (inputs === undefined) throw noInterrupts();
  if (inputs === "lines") {
    if (LINES.includes(interrupt)) return interrupt as InterruptInput;
    throw wrongArgument("with no board, a device's interrupt", `one of ${LINES.join(", ")}`, interrupt);
  }
  const source = Number.isInteger(interrupt) ? (interrupt as number) : 0;
  if (source > 0 && source < SOURCES && source !== UART_INTERRUPT) return source;
  const sources = `a source of the PLIC from 1 to ${SOURCES - 1}, other than the UART's ${UART_INTERRUPT}`;
  throw wrongArgument("on the board, a device's interrupt", sources, interrupt);
}

function toPlace({ address, size }: DeviceOptions, { isa, memory }: Cpu): { start: number; size: number } {
  const end = isa.wordBytes === 4 ? addressEndOf(isa.wordBytes) : HIGHEST_END;
  const start = toAddress(address, "a device's address", end);
  const length = toUnsigned(size, "a device's size", end - start);
  if (length === 0n) throw wrongArgument("a device's size", "above 0", size);
  const other = memory.deviceAt(start, Number(length));
  if (other === undefined) return { start: Number(start), size: Number(length) };
  throw new ElfhostError(
    "REGION_CONFLICT",
    `cannot add a device of ${hex(length)} bytes at ${hex(start)}: it overlaps the ${other.name} at ${hex(other.start)}`,
  );
}

/** Other names are let through, as the options may be an object with state of its own. */
function checkCallbacks(options: DeviceOptions): void {
  if (typeof options !== "object" || options === null)
    throw wrongArgument("the device", "an object", options);
  for (const name of ["read", "write"] as const)
    if (options[name] !== undefined && typeof options[name] !== "function")
      throw wrongArgument(`a device's ${name}`, "a function", options[name]);
  if (!options.read && !options.write) throw new ElfhostError("USAGE", "a device needs read or write");
}

function mappedDevice(owner: DeviceOwner, options: DeviceOptions): MappedDevice {
  const cpu = owner.live();
  const place = toPlace(options, cpu);
  const { read, write } = options;
  const label = `the device at ${hex(place.start)}`;
  const readValue = `what read of ${label} returns`;

  function serve(isWrite: boolean, offset: number, size: number, callback: () => unknown): bigint {
    // From here on the registers are exact, and the run looks up after this instruction.
    cpu.runAlone();
    return owner.runner.serveOnce({ isWrite, address: place.start + offset, size }, () => {
      owner.privileges?.devices.wiring.onAccess?.();
      owner.isInDevice = true;
      try {
        const result = callback();
        if (isPromise(result))
          throw new ElfhostError("USAGE", `${label} has returned a promise, but devices are synchronous`, [
            ["hint", "answer at once, and raise an interrupt when the work is done"],
          ]);
        return isWrite ? 0n : toBits(result, 8 * size, readValue);
      } finally {
        owner.isInDevice = false;
      }
    });
  }

  return {
    name: "device",
    ...place,
    read: (offset, size) => read && serve(false, offset, size, () => read.call(options, offset, size)),
    write: (offset, size, value) =>
      write ? void serve(true, offset, size, () => write.call(options, offset, size, value)) : false,
  };
}

export function addDevice(owner: DeviceOwner, options: DeviceOptions): Device {
  const { memory } = owner.live();
  checkCallbacks(options);
  const devices = owner.privileges?.devices;
  const attached = { input: toInput(options.interrupt, devices) };
  const mapped = mappedDevice(owner, options);
  const unmap = memory.addDevice(mapped);
  const label = `the device at ${hex(mapped.start)}`;
  let isRemoved = false;
  devices?.add(attached);

  function setLine(isHigh: boolean): void {
    owner.live();
    if (isRemoved) throw new ElfhostError("DISPOSED", `${label} has been removed`);
    if (isHigh && devices === undefined) throw noInterrupts();
    if (isHigh && attached.input === undefined)
      throw new ElfhostError("USAGE", `${label} has no interrupt to raise`, [
        ["hint", "give it a source of the PLIC, such as `interrupt: 11`"],
      ]);
    devices?.setLine(attached, isHigh);
  }

  return Object.freeze<Device>({
    raise: () => setLine(true),
    lower: () => setLine(false),
    remove() {
      if (isRemoved || owner.isDisposed) return;
      isRemoved = true;
      unmap();
      devices?.remove(attached);
    },
  });
}
