// The record of a hart with machine mode, which firmware runs on.
import { Fields } from "../../../cpu/riscv/definition.js";
import { isFault } from "../../../cpu/fault.js";
import { readerAt } from "../../../cpu/instruction-set.js";
import type { RiscvDecoder } from "../../../cpu/riscv/decoder.js";
import { needsMachineMode } from "../../../cpu/riscv/illegal.js";
import { controlRegistersOf } from "../../../cpu/riscv/privileged/control-registers.js";
import { RiscvHart } from "../../../cpu/riscv/privileged/hart.js";
import { withMachineMode } from "../../../cpu/riscv/privileged/index.js";
import { SP } from "../../../cpu/riscv/registers.js";
import type { CodeSigns } from "../../parent/firmware/support.js";
import type { ArchitectureRecord } from "../record.js";
import type { RiscvWidth } from "./width.js";

const ECALL = 0x73;
/** `slli zero, zero, 31`, `ebreak`, `srai zero, zero, 7` */
export const SEMIHOSTING_CALL = [0x01f0_1013, 0x0010_0073, 0x4070_5013];
const OPCODE = { SYSTEM: 0x73, LUI: 0x37, AUIPC: 0x17, STORE: 0x23, BRANCH: 0x63 };

function signsIn(code: Uint8Array, { xlen }: RiscvWidth): CodeSigns {
  const view = new DataView(code.buffer, code.byteOffset, code.length);
  const wordAt = (at: number): number => (at + 4 <= code.length ? view.getInt32(at, true) : 0);
  const signs = { isPrivileged: false, usesSemihosting: false, makesSystemCalls: false };
  for (let at = 0; at < code.length; at += (code[at] & 3) === 3 ? 4 : 2) {
    const word = wordAt(at);
    signs.usesSemihosting ||=
      word === SEMIHOSTING_CALL[0] && SEMIHOSTING_CALL.every((it, n) => wordAt(at + 4 * n) === it);
    if ((word & 0x7f) !== OPCODE.SYSTEM) continue;
    const { csr, rm: funct3 } = new Fields(word);
    signs.makesSystemCalls ||= word === ECALL;
    // Data among the code seldom names a register that exists.
    signs.isPrivileged ||= needsMachineMode(word) && (funct3 === 0 || controlRegistersOf(xlen).has(csr));
  }
  return signs;
}

/** Whether the first instruction that names the stack pointer gives it an address, without a look at its old value. */
function setsOwnStack(code: Uint8Array, decoder: RiscvDecoder): boolean {
  try {
    for (let at = 0; at + 2 <= code.length;) {
      const { fields, length } = decoder.decode(readerAt(code, at));
      const opcode = fields.word & 0x7f;
      const hasSource = opcode !== OPCODE.LUI && opcode !== OPCODE.AUIPC;
      if (hasSource && fields.rs1 === SP) return false;
      if (fields.rd === SP && opcode !== OPCODE.STORE && opcode !== OPCODE.BRANCH) return true;
      at += length;
    }
  } catch (error) {
    if (!isFault(error)) throw error;
  }
  return false;
}

export function privilegedRecord(user: ArchitectureRecord, width: RiscvWidth): ArchitectureRecord {
  const isa = withMachineMode(width.xlen);
  const interrupts = "- - - MSI - - - MTI - - - MEI";
  return {
    ...user,
    isa,
    flagNames: {
      ...user.flagNames,
      mstatus: "- - - MIE - - - MPIE - - - - - - - - - MPRV - - - TW",
      mie: interrupts,
      mip: interrupts,
    },
    loadDebugSupport: async () => (await import("./debug-support.js")).debugSupportOf(width, isa),
    firmware: {
      createHart: (cpu, wiring) => new RiscvHart(cpu, wiring),
      isaString: `rv${width.xlen}imafdc_zicsr_zifencei_zba_zbb_zbs`,
      signsIn: (code) => signsIn(code, width),
      setsOwnStack: (code) => setsOwnStack(code, isa.decoder),
    },
  };
}
