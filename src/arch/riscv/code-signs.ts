// What a program's instructions show of the host that it was written for.
import type { Cpu } from "../../../cpu/cpu.js";
import { type Fault, isFault, Trap } from "../../../cpu/fault.js";
import { readerAt } from "../../../cpu/instruction-set.js";
import type { RiscvDecoder } from "../../../cpu/riscv/decoder.js";
import { Fields } from "../../../cpu/riscv/definition.js";
import { needsMachineMode } from "../../../cpu/riscv/illegal.js";
import { controlRegistersOf } from "../../../cpu/riscv/privileged/control-registers.js";
import { A7, SP } from "../../../cpu/riscv/registers.js";
import { untilFault } from "../../../memory/fault.js";
import type { CodeSigns } from "../../parent/firmware/support.js";
import { newlibOnlyCalls } from "./newlib.js";
import type { RiscvWidth } from "./width.js";

const ECALL = 0x73;
/** `slli zero, zero, 31`, `ebreak`, `srai zero, zero, 7` */
const SEMIHOSTING_CALL = [0x01f0_1013, 0x0010_0073, 0x4070_5013];
// prettier-ignore
const OPCODE = {
  LOAD: 0x03, OP_IMM: 0x13, AUIPC: 0x17, STORE: 0x23, OP: 0x33, LUI: 0x37, BRANCH: 0x63, JALR: 0x67, JAL: 0x6f, SYSTEM: 0x73,
};
const RET = 0x8067;
/** `li` of a small number into any register, and the bits that tell it. */
const [LOAD_IMMEDIATE, LOAD_IMMEDIATE_MASK] = [0x13, 0xf_f07f];
/** A call's number is loaded within so many bytes before its `ecall`. */
const NUMBER_DISTANCE = 32;

/** `sub a2, a2, a0` and `li a1, 0`, to clear the bss; later `lw a0, 0(sp)`, to pass `argc` to `main`. */
const NEWLIB_START = [0x40a6_0633, 0x0000_0593, 0x0001_2503];
/** In instructions. */
const [NEWLIB_START_LENGTH, LONGEST_START] = [40, 256];

function wordsOf(code: Uint8Array): (at: number) => number {
  const view = new DataView(code.buffer, code.byteOffset, code.length);
  return (at) => (at + 4 <= code.length ? view.getInt32(at, true) : 0);
}

const sequence = new Uint8Array(4 * SEMIHOSTING_CALL.length);
const wordOfSequence = wordsOf(sequence);

export function isSemihostingCall({ memory, pc }: Cpu, fault: Fault): boolean {
  if (!(fault instanceof Trap) || fault.kind !== "breakpoint" || pc < 4n) return false;
  sequence.fill(0);
  untilFault(() => memory.readInto(Number(pc) - 4, sequence, { force: true }));
  return SEMIHOSTING_CALL.every((it, n) => wordOfSequence(4 * n) === it);
}

export function signsIn(code: Uint8Array, { xlen }: RiscvWidth): CodeSigns {
  const wordAt = wordsOf(code);
  const signs = {
    isPrivileged: false,
    usesSemihosting: false,
    makesSystemCalls: false,
    callsAsNewlib: false,
  };
  let newlibNumberAt = -Infinity;
  for (let at = 0; at < code.length; at += (code[at] & 3) === 3 ? 4 : 2) {
    const word = wordAt(at);
    signs.usesSemihosting ||=
      word === SEMIHOSTING_CALL[0] && SEMIHOSTING_CALL.every((it, n) => wordAt(at + 4 * n) === it);
    if ((word & LOAD_IMMEDIATE_MASK) === LOAD_IMMEDIATE) {
      const { rd, immI } = new Fields(word);
      if (rd === A7) newlibNumberAt = newlibOnlyCalls[immI] ? at : -Infinity;
    }
    if ((word & 0x7f) !== OPCODE.SYSTEM) continue;
    const { csr, rm: funct3 } = new Fields(word);
    signs.makesSystemCalls ||= word === ECALL;
    signs.callsAsNewlib ||= word === ECALL && at - newlibNumberAt <= NUMBER_DISTANCE;
    // Data among the code seldom names a register that exists.
    signs.isPrivileged ||= needsMachineMode(word) && (funct3 === 0 || controlRegistersOf(xlen).has(csr));
  }
  return signs;
}

/** Up to the first that is none. A compressed one comes as its long form. */
function* instructionsIn(code: Uint8Array, decoder: RiscvDecoder): Generator<Fields> {
  try {
    for (let at = 0; at + 2 <= code.length;) {
      const { fields, length } = decoder.decode(readerAt(code, at));
      yield fields;
      at += length;
    }
  } catch (error) {
    if (!isFault(error)) throw error;
  }
}

/** Whether the first instruction that names the stack pointer gives it an address, without a look at its old value. */
export function setsOwnStack(code: Uint8Array, decoder: RiscvDecoder): boolean {
  for (const { word, rd, rs1 } of instructionsIn(code, decoder)) {
    const opcode = word & 0x7f;
    const hasSource = opcode !== OPCODE.LUI && opcode !== OPCODE.AUIPC;
    if (hasSource && rs1 === SP) return false;
    if (rd === SP && opcode !== OPCODE.STORE && opcode !== OPCODE.BRANCH) return true;
  }
  return false;
}

/**
 * Whether the way from the entry comes to a system call, or uses the stack that a loader gave it, before it sets a stack or
 * needs machine mode. It follows jumps and one call, as glibc's start has, and takes no branch.
 */
export function startsAsHosted(code: Uint8Array, decoder: RiscvDecoder): boolean {
  let at = 0;
  let back = -1;
  for (let steps = 0; steps < LONGEST_START && at >= 0; steps++) {
    const [fields] = instructionsIn(code.subarray(at), decoder);
    if (fields === undefined || needsMachineMode(fields.word)) return false;
    const { word, rd, rs1, rs2 } = fields;
    const opcode = word & 0x7f;
    const hasBase = opcode === OPCODE.LOAD || opcode === OPCODE.STORE || opcode === OPCODE.OP_IMM;
    const copiesStack = opcode === OPCODE.OP && rs2 === SP && rd !== SP;
    if (word === ECALL || (hasBase && rs1 === SP) || copiesStack) return true;
    if (rd === SP && opcode !== OPCODE.STORE && opcode !== OPCODE.BRANCH) return false;
    const next = at + ((code[at] & 3) === 3 ? 4 : 2);
    if (opcode === OPCODE.JAL) [at, back] = [at + fields.immJ, rd === 0 ? back : next];
    else if (opcode === OPCODE.JALR) [at, back] = [word === RET ? back : -1, -1];
    else at = next;
  }
  return false;
}

/** No Linux libc clears its own bss. */
export function startsAsNewlib(code: Uint8Array, decoder: RiscvDecoder): boolean {
  const words = Array.from(instructionsIn(code, decoder), ({ word }) => word).slice(0, NEWLIB_START_LENGTH);
  const [size, zero, argc] = NEWLIB_START;
  const at = words.indexOf(size);
  return at >= 0 && words[at + 1] === zero && words.includes(argc, at);
}
