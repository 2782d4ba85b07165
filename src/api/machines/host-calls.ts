// Semihosting and HTIF stand on a kernel's files and streams, which a machine lacks. Left alone, the first would look
// like a breakpoint and the second like a wait, so both are refused by name.
import { ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import { HTIF_WORD_BYTES } from "../../board/htif.js";
import type { MemoryPlan } from "../../parent/firmware/image.js";
import { htifPortsOf } from "../../parent/firmware/recognise.js";

export function missingHostCall(way: string, { pc }: Cpu): ElfhostError {
  return new ElfhostError("NOT_IMPLEMENTED", `${way} is not implemented in a machine (pc ${hex(pc)})`, [
    ["hint", "boot the firmware with run(), or answer the call in a hook"],
  ]);
}

/** Start-up code may clear the words, which asks for nothing. */
export function refuseHtif(cpu: Cpu, { file, addressLimit }: MemoryPlan): void {
  const ports = htifPortsOf(file, addressLimit);
  if (ports === undefined) return;
  const { tohost, fromhost = [], isGuessed } = ports;
  for (const start of [tohost, isGuessed ? fromhost : []].flat())
    cpu.memory.addDevice({
      name: "HTIF",
      start,
      size: HTIF_WORD_BYTES,
      read: () => 0n,
      write(_offset, _size, value) {
        if (value === 0n) return;
        cpu.runAlone();
        throw missingHostCall("HTIF", cpu);
      },
    });
}
