import type { InstructionSet } from "../../../cpu/instruction-set.js";
import type { Slot } from "../../../cpu/ir/types.js";
import * as slots from "../../../cpu/x86/slots.js";
import { abridge, fullTags } from "../../../cpu/x86/x87/image.js";
import { type GdbRegister, programCounter, type TargetDescription } from "../../debug/gdb/description.js";

export function inSlot(name: string, slot: Slot, bits = 32, shift = 0n): GdbRegister {
  const mask = BigInt.asUintN(bits, -1n) << shift;
  return {
    name,
    bits,
    type: "int",
    read: (cpu) => cpu.get(slot) >> shift,
    write: (cpu, value) => cpu.set(slot, (cpu.get(slot) & ~mask) | (value << shift)),
  };
}

/** One that a process always sees the same. */
export function fixed(name: string, value: bigint, bits = 32): GdbRegister {
  return {
    name,
    bits,
    type: "int",
    constant: BigInt.asUintN(bits, value),
    read: () => value,
    write: () => {},
  };
}

function flagsType(id: string, bits: Readonly<Record<string, number>>): string {
  const fields = Object.entries(bits).map(
    ([name, at]) => `<field name="${name}" start="${at}" end="${at}"/>`,
  );
  return `<flags id="${id}" size="4">${fields.join("")}</flags>`;
}

const EFLAGS = { CF: 0, PF: 2, AF: 4, ZF: 6, SF: 7, TF: 8, IF: 9, DF: 10, OF: 11, NT: 14, AC: 18, ID: 21 };
// prettier-ignore
const MXCSR = {
  IE: 0, DE: 1, ZE: 2, OE: 3, UE: 4, PE: 5, DAZ: 6, IM: 7, DM: 8, ZM: 9, OM: 10, UM: 11, PM: 12, FZ: 15,
};

/** The views of an XMM register, by the names that gdb gives them on a real machine. */
const lanes = [
  ["v4_float", "ieee_single", 4],
  ["v2_double", "ieee_double", 2],
  ["v16_int8", "int8", 16],
  ["v8_int16", "int16", 8],
  ["v4_int32", "int32", 4],
  ["v2_int64", "int64", 2],
] as const;

const vectorType = [
  ...lanes.map(([name, type, count]) => `<vector id="${name}" type="${type}" count="${count}"/>`),
  '<union id="vec128">',
  ...lanes.map(([name]) => `<field name="${name}" type="${name}"/>`),
  '<field name="uint128" type="uint128"/></union>',
].join("");

/** What differs between the modes. */
export interface GdbMode {
  readonly architecture: string;
  /** The general registers, in gdb's order. */
  readonly general: string;
  /** The first letter of a whole register's name. */
  readonly prefix: "e" | "r";
  /** cs, ss, ds, es, fs and gs. */
  readonly segments: readonly GdbRegister[];
}

export function descriptionOf(
  isa: InstructionSet,
  { architecture, general, prefix, segments }: GdbMode,
): TargetDescription {
  const bits = 8 * isa.wordBytes;
  /** The CPU's register of that name. */
  const own = (name: string, type: string): GdbRegister => ({
    ...isa.registers.filter((register) => register.name === name)[0],
    type,
  });
  const numbered = (stem: string, type: string): GdbRegister[] =>
    isa.registers.filter(({ name }) => name.startsWith(stem)).map((register) => ({ ...register, type }));

  return {
    architecture,
    osAbi: "GNU/Linux",
    watchStopsBefore: false,
    features: [
      {
        name: "org.gnu.gdb.i386.core",
        types: flagsType("i386_eflags", EFLAGS),
        registers: [
          ...general.split(" ").map((name) => own(name, /[bs]p$/.test(name) ? "data_ptr" : `int${bits}`)),
          programCounter(`${prefix}ip`, bits),
          { ...own(`${prefix}flags`, "i386_eflags"), name: "eflags", bits: 32 },
          ...segments,
          ...numbered("st", "i387_ext"),
          inSlot("fctrl", slots.x87Control),
          inSlot("fstat", slots.x87Status),
          {
            ...inSlot("ftag", slots.x87Tags),
            read: (cpu) => BigInt(fullTags(cpu.state)),
            write: (cpu, value) => cpu.set(slots.x87Tags, abridge(Number(value))),
          },
          inSlot("fiseg", slots.x87InstructionPointer, 32, 32n),
          inSlot("fioff", slots.x87InstructionPointer),
          inSlot("foseg", slots.x87DataPointer, 32, 32n),
          inSlot("fooff", slots.x87DataPointer),
          inSlot("fop", slots.x87Opcode),
        ],
      },
      {
        name: "org.gnu.gdb.i386.sse",
        types: vectorType + flagsType("i386_mxcsr", MXCSR),
        registers: [...numbered("xmm", "vec128"), own("mxcsr", "i386_mxcsr")],
      },
      // Without this feature gdb does not take the target for Linux.
      { name: "org.gnu.gdb.i386.linux", registers: [fixed(`orig_${prefix}ax`, -1n, bits)] },
      {
        // gdb 13 aborts if 32-bit Linux has this feature. It shows the registers of one that it does not know.
        name: bits === 64 ? "org.gnu.gdb.i386.segments" : "elfhost.segments",
        registers: [inSlot("fs_base", slots.fsBase, bits), inSlot("gs_base", slots.gsBase, bits)],
      },
    ],
  };
}
