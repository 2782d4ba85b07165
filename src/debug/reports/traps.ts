// The words for a trap of firmware's, which reports, traces and gdb share.
import { hex } from "../../../base/text.js";
import type { TrapCause } from "../../../cpu/hart.js";
import type { FatalTrap } from "../../linux/process/exit.js";

export const describeTrap = ({ name, reason }: TrapCause): string => (reason ? `${name} (${reason})` : name);

export const describeFatalTrap = ({ cause, outcome }: FatalTrap): string =>
  `${describeTrap(cause)}, and ${outcome}`;

/** Such as `mcause=0x7 mepc=0x800000c2 mtval=0x4`. */
export const describeTrapRegisters = ({ registers }: TrapCause): string =>
  Object.entries(registers)
    .map(([name, value]) => `${name}=${hex(value)}`)
    .join(" ");

export function trapAsData({ name, reason, registers }: TrapCause): object {
  return {
    name,
    reason,
    ...Object.fromEntries(Object.entries(registers).map(([name, value]) => [name, hex(value)])),
  };
}
