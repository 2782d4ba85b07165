// The record of a hart with machine mode, which firmware runs on.
import { RiscvHart } from "../../../cpu/riscv/privileged/hart.js";
import { withMachineMode } from "../../../cpu/riscv/privileged/index.js";
import type { ArchitectureRecord } from "../record.js";
import { isSemihostingCall, setsOwnStack, signsIn, startsAsHosted, startsAsNewlib } from "./code-signs.js";
import { isEmbedded, newlibAbiOf } from "./newlib.js";
import type { RiscvWidth } from "./width.js";

export function privilegedRecord(user: ArchitectureRecord, width: RiscvWidth): ArchitectureRecord {
  const isa = withMachineMode(width.xlen);
  const interrupts = "- - - MSI - - - MTI - - - MEI";
  return {
    ...user,
    isa,
    flagNames: {
      ...user.flagNames,
      mstatus: "- - - MIE - - - MPIE - - - MPP=U|S|-|M FS=off|initial|clean|dirty - - MPRV - - - TW",
      mie: interrupts,
      mip: interrupts,
    },
    loadDebugSupport: async () => (await import("./debug-support.js")).debugSupportOf(width, isa),
    firmware: {
      createHart: (cpu, wiring) => new RiscvHart(cpu, wiring),
      isaString: `rv${width.xlen}imafdc_zicsr_zifencei_zba_zbb_zbs`,
      signsIn: (code) => signsIn(code, width),
      setsOwnStack: (code) => setsOwnStack(code, isa.decoder),
      startsAsHosted: (code) => startsAsHosted(code, isa.decoder),
      startsAsNewlib: (code) => startsAsNewlib(code, isa.decoder),
      newlibAbi: (file) => newlibAbiOf(user.linux, width, file),
      isEmbedded,
      isSemihostingCall,
    },
  };
}
