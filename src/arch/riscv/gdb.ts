import type { InstructionSet } from "../../../cpu/instruction-set.js";
import { fcsr } from "../../../cpu/riscv/registers.js";
import { type GdbRegister, programCounter, type TargetDescription } from "../../debug/gdb/description.js";
import type { RiscvWidth } from "./width.js";

const pointers: Readonly<Record<string, string>> = {
  ra: "code_ptr",
  sp: "data_ptr",
  gp: "data_ptr",
  tp: "data_ptr",
  s0: "data_ptr",
};

/** A CSR that shows some bits of `fcsr`. */
function partOfFcsr(name: string, shift: bigint, mask: bigint): GdbRegister {
  return {
    name,
    bits: 32,
    type: "int",
    read: (cpu) => (cpu.get(fcsr) >> shift) & mask,
    write: (cpu, value) => cpu.set(fcsr, (cpu.get(fcsr) & ~(mask << shift)) | ((value & mask) << shift)),
  };
}

export function descriptionOf({ xlen }: RiscvWidth, { registers }: InstructionSet): TargetDescription {
  const integers = registers
    .filter(({ group }) => group === "general")
    .map((register) => ({ ...register, type: pointers[register.name] ?? "int" }));

  const floats = registers
    .filter(({ group, bits }) => group === "float" && bits === 64)
    .map((register) => ({ ...register, type: "riscv_double", isFloat: true }));

  // Only a hart with machine mode has any.
  const privileged = registers
    .filter(({ group }) => group === "status" || group === "control")
    .map((register) => ({ ...register, type: "int" }));
  const ofMachineMode = [
    { name: "org.gnu.gdb.riscv.virtual", registers: privileged.filter(({ name }) => name === "priv") },
    { name: "org.gnu.gdb.riscv.csr", registers: privileged.filter(({ name }) => name !== "priv") },
  ];
  const isFirmware = privileged.length > 0;

  return {
    architecture: `riscv:rv${xlen}`,
    // For Linux, gdb steps by setting a breakpoint after the instruction, and so would run through a trap's handler.
    osAbi: isFirmware ? "none" : "GNU/Linux",
    watchStopsBefore: true,
    core: {
      general: ["pc", ...integers.slice(1).map(({ name }) => name)],
      floating: [...floats.map(({ name }) => name), "fcsr"],
    },
    features: [
      { name: "org.gnu.gdb.riscv.cpu", registers: [...integers, programCounter("pc", xlen)] },
      {
        name: "org.gnu.gdb.riscv.fpu",
        types:
          '<union id="riscv_double"><field name="float" type="ieee_single"/>' +
          '<field name="double" type="ieee_double"/></union>',
        registers: [
          ...floats,
          partOfFcsr("fflags", 0n, 0x1fn),
          partOfFcsr("frm", 5n, 0x7n),
          partOfFcsr("fcsr", 0n, 0xffn),
        ],
      },
      ...(isFirmware ? ofMachineMode : []),
    ],
  };
}
