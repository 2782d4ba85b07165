// The CPU's own decoder names the instruction, and its major opcode gives the operands. Capstone 5 lacks Zba, Zbb and
// Zbs. As in objdump, a compressed instruction shows as its expansion, and the usual aliases are used.
import { hex } from "../../../base/text.js";
import { Trap } from "../../../cpu/fault.js";
import type { InstructionSet } from "../../../cpu/instruction-set.js";
import { compressedInstructions } from "../../../cpu/riscv/compressed.js";
import type { RiscvInstruction } from "../../../cpu/riscv/decoder.js";
import type { Fields } from "../../../cpu/riscv/definition.js";
import { f, RA, T0, x } from "../../../cpu/riscv/registers.js";
import type { Disassembled, Disassembler } from "../../debug/disassemble.js";
import { csrName } from "./csr-names.js";
import { firstWordOf } from "./words.js";

// prettier-ignore
const OPCODE = {
  LOAD: 0x03, LOAD_FP: 0x07, MISC_MEM: 0x0f, OP_IMM: 0x13, AUIPC: 0x17, OP_IMM_32: 0x1b, STORE: 0x23, STORE_FP: 0x27,
  AMO: 0x2f, OP: 0x33, LUI: 0x37, OP_32: 0x3b, MADD: 0x43, MSUB: 0x47, NMSUB: 0x4b, NMADD: 0x4f, OP_FP: 0x53,
  BRANCH: 0x63, JALR: 0x67, JAL: 0x6f, SYSTEM: 0x73,
} as const;

const ROUNDING = ["rne", "rtz", "rdn", "rup", "rmm", "unknown", "unknown", ""];
const ORDERING = ["", ".rl", ".aq", ".aqrl"];
/** The privileged instructions without operands. A report names them even if the CPU has refused one. */
const PRIVILEGED: Partial<Record<number, Pick<Disassembled, "text" | "flow">>> = {
  0x3020_0073: { text: "mret", flow: "return" },
  0x1020_0073: { text: "sret", flow: "return" },
  0x1050_0073: { text: "wfi", flow: "next" },
  0x1200_0073: { text: "sfence.vma", flow: "next" },
};

/** The assembler manual's pseudo-instructions. The first match counts. */
const ALIASES: readonly (readonly [RegExp, string])[] = [
  [/^addi zero, zero, 0$/, "nop"],
  [/^addi (\w+), zero, /, "li $1, "],
  [/^addi (\w+, \w+), 0$/, "mv $1"],
  [/^add (\w+), zero, /, "mv $1, "],
  [/^addiw (\w+, \w+), 0$/, "sext.w $1"],
  [/^add\.uw (\w+, \w+), zero$/, "zext.w $1"],
  [/^andi (\w+, \w+), 255$/, "zext.b $1"],
  [/^xori (\w+, \w+), -1$/, "not $1"],
  [/^sub(w? \w+), zero,/, "neg$1,"],
  [/^sltiu (\w+, \w+), 1$/, "seqz $1"],
  [/^sltu (\w+), zero,/, "snez $1,"],
  [/^bge zero, /, "blez "],
  [/^(beq|bne|bge|blt) (\w+), zero,/, "$1z $2,"],
  [/^blt zero, /, "bgtz "],
  [/^jal zero, /, "j "],
  [/^jal ra, /, "jal "],
  [/^jalr zero, 0\(ra\)$/, "ret"],
  [/^jalr zero, (?:0\((\w+)\)|(.*))$/, "jr $1$2"],
  [/^jalr ra, (?:0\((\w+)\)|(.*))$/, "jalr $1$2"],
  [/^fsgnj(\.. \w+, (\w+)), \2$/, "fmv$1"],
  [/^fsgnjn(\.. \w+, (\w+)), \2$/, "fneg$1"],
  [/^fsgnjx(\.. \w+, (\w+)), \2$/, "fabs$1"],
  [/^csrrw zero, cycle, zero$/, "unimp"],
  [/^csrrs (\w+), (cycle|time|instret), zero$/, "rd$2 $1"],
  [/^csrrs (\w+), f(csr|rm|flags), zero$/, "fr$2 $1"],
  [/^csrrw zero, f(csr|rm|flags),/, "fs$1"],
  [/^csrrw (\w+), f(csr|rm|flags),/, "fs$2 $1,"],
  [/^csrrwi (\w+), f(rm|flags),/, "fs$2i $1,"],
  [/^csrrs (\w+, \w+), zero$/, "csrr $1"],
  [/^csrr([wsc]i?) zero,/, "csr$1"],
];

const ALIASES_OF_RV32: typeof ALIASES = [
  [/^csrrs (\w+), (cycleh|timeh|instreth), zero$/, "rd$2 $1"],
  ...ALIASES,
];

function floatOperands(mnemonic: string, { rd, rs1, rs2, rm }: Fields): string[] {
  const [name, to, from] = mnemonic.split(".");
  const file = (format: string, index: number): string => (/^[wlx]/.test(format) ? x : f)[index].name;
  if (name === "fmv") return to === "x" ? [x[rd].name, f[rs1].name] : [f[rd].name, x[rs1].name];
  if (name === "fclass") return [x[rd].name, f[rs1].name];
  if (name === "fsqrt") return [f[rd].name, f[rs1].name, ROUNDING[rm]];
  if (name === "fcvt") {
    const isExact = to === "d" && !from.startsWith("l");
    return [file(to, rd), file(from, rs1), isExact ? "" : ROUNDING[rm]];
  }
  const result = /^f(eq|lt|le)$/.test(name) ? x : f;
  return [result[rd].name, f[rs1].name, f[rs2].name, /^f(add|sub|mul|div)$/.test(name) ? ROUNDING[rm] : ""];
}

function accesses(bits: number): string {
  return [..."iorw"].filter((_, index) => bits & (8 >> index)).join("") || "0";
}

function operandsOf(mnemonic: string, fields: Fields, target: string): (string | number)[] {
  const { word, immI, immS } = fields;
  const [rd, rs1, rs2] = [x[fields.rd].name, x[fields.rs1].name, x[fields.rs2].name];
  if (/^(clz|ctz|cpop|[sz]ext|orc|rev8)/.test(mnemonic)) return [rd, rs1];
  switch (word & 0x7f) {
    case OPCODE.LOAD:
    case OPCODE.JALR:
      return [rd, `${immI}(${rs1})`];
    case OPCODE.LOAD_FP:
      return [f[fields.rd].name, `${immI}(${rs1})`];
    case OPCODE.STORE:
      return [rs2, `${immS}(${rs1})`];
    case OPCODE.STORE_FP:
      return [f[fields.rs2].name, `${immS}(${rs1})`];
    case OPCODE.OP_IMM:
    case OPCODE.OP_IMM_32:
      return [rd, rs1, (fields.rm & 3) === 1 ? fields.shamt : immI];
    case OPCODE.LUI:
    case OPCODE.AUIPC:
      return [rd, hex(word >>> 12)];
    case OPCODE.AMO:
      return [rd, mnemonic.startsWith("lr") ? "" : rs2, `(${rs1})`];
    case OPCODE.MADD:
    case OPCODE.MSUB:
    case OPCODE.NMSUB:
    case OPCODE.NMADD:
      return [
        ...[fields.rd, fields.rs1, fields.rs2, fields.rs3].map((it) => f[it].name),
        ROUNDING[fields.rm],
      ];
    case OPCODE.OP_FP:
      return floatOperands(mnemonic, fields);
    case OPCODE.BRANCH:
      return [rs1, rs2, target];
    case OPCODE.JAL:
      return [rd, target];
    case OPCODE.MISC_MEM:
      return mnemonic === "fence" && (immI & 0xff) !== 0xff ? [accesses(immI >> 4), accesses(immI)] : [];
    case OPCODE.SYSTEM:
      if (!mnemonic.startsWith("csr")) return [];
      return [rd, csrName(fields.csr) ?? hex(fields.csr), mnemonic.endsWith("i") ? fields.rs1 : rs1];
    default:
      return [rd, rs1, rs2];
  }
}

function flowOf({ word, rd, rs1 }: Fields): Disassembled["flow"] {
  const opcode = word & 0x7f;
  if (opcode === OPCODE.BRANCH) return "jump";
  if (opcode !== OPCODE.JAL && opcode !== OPCODE.JALR) return "next";
  if (rd === RA || rd === T0) return "call";
  return opcode === OPCODE.JALR && rd === 0 && (rs1 === RA || rs1 === T0) ? "return" : "jump";
}

/** Bytes that are missing count as zeros. */
const expansions = new Map(compressedInstructions.map((row) => [row.mnemonic, row.expansion?.mnemonic]));

function decode(isa: InstructionSet, bytes: Uint8Array): RiscvInstruction | undefined {
  try {
    return isa.decode({ byte: (index) => bytes[index] }) as RiscvInstruction;
  } catch (error) {
    if (error instanceof Trap) return undefined;
    throw error;
  }
}

export const disassemblerOf =
  (isa: InstructionSet): Disassembler =>
  (bytes, address) =>
    disassemble(isa, bytes, address);

function disassemble(isa: InstructionSet, bytes: Uint8Array, address: bigint): Disassembled {
  const length = (bytes[0] & 3) === 3 ? 4 : 2;
  const privileged = PRIVILEGED[firstWordOf(bytes)];
  if (privileged) return { address, length, ...privileged };
  const decoded = bytes.length < length ? undefined : decode(isa, bytes);
  if (decoded === undefined) return { address, length, text: "(bad)", flow: "invalid" };
  const { fields } = decoded;
  const opcode = fields.word & 0x7f;
  const mnemonic = expansions.get(decoded.mnemonic) ?? decoded.mnemonic;
  const distance = opcode === OPCODE.JAL ? fields.immJ : opcode === OPCODE.BRANCH ? fields.immB : undefined;
  const target =
    distance === undefined ? undefined : BigInt.asUintN(8 * isa.wordBytes, address + BigInt(distance));
  const operands = operandsOf(mnemonic, fields, hex(target ?? 0)).filter((operand) => operand !== "");
  const ordering = opcode === OPCODE.AMO ? ORDERING[(fields.word >>> 25) & 3] : "";
  const full = `${mnemonic}${ordering} ${operands.join(", ")}`.trimEnd();
  const alias = (isa.wordBytes === 4 ? ALIASES_OF_RV32 : ALIASES).find(([pattern]) => pattern.test(full));
  return { address, length, text: alias ? full.replace(...alias) : full, flow: flowOf(fields), target };
}
