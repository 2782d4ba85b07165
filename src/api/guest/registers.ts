import { ElfhostError } from "../../../base/errors.js";
import type { Cpu } from "../../../cpu/cpu.js";
import { type Register, slotRegister } from "../../../cpu/instruction-set.js";
import type { ArchitectureRecord, RegisterAlias } from "../../arch/record.js";
import { shown, toBits } from "../arguments.js";
import type { Registers } from "../types.js";

type View = Pick<Register, "bits" | "read" | "write">;

function partOf(whole: View, { bits, shift = 0, clears = false }: NonNullable<RegisterAlias[2]>): View {
  const by = BigInt(shift);
  const mask = ((1n << BigInt(bits)) - 1n) << by;
  return {
    bits,
    read: (cpu) => (whole.read(cpu) & mask) >> by,
    write: (cpu, value) => whole.write(cpu, (clears ? 0n : whole.read(cpu) & ~mask) | (value << by)),
  };
}

interface Table {
  readonly names: readonly string[];
  readonly views: ReadonlyMap<string, View>;
}

const tables = new Map<ArchitectureRecord, Table>();

function tableOf(architecture: ArchitectureRecord): Table {
  const known = tables.get(architecture);
  if (known !== undefined) return known;
  const { isa, pcRegister = "pc" } = architecture;
  const bits = 8 * architecture.wordBytes;
  const programCounter: View = { bits, read: (cpu) => cpu.pc, write: (cpu, value) => (cpu.pc = value) };
  const views = new Map<string, View>(isa.registers.map((register) => [register.name, register]));
  const names = Object.freeze([...views.set(pcRegister, programCounter).keys()]);
  views.set("pc", programCounter).set("sp", slotRegister(isa.convention.stackPointer, "general", bits));
  for (const [name, of, part] of architecture.registerAliases()) {
    const whole = views.get(of) as View;
    views.set(name, part ? partOf(whole, part) : whole);
  }
  const table = { names, views };
  tables.set(architecture, table);
  return table;
}

export interface RegisterOwner {
  readonly architecture: ArchitectureRecord;
  /** Gives the CPU, or throws if it has ended. */
  live(): Cpu;
  /** The same, and it throws in the middle of an instruction. */
  betweenInstructions(action: string): Cpu;
  registersChanged(): void;
}

export function createRegisters(owner: RegisterOwner): Registers {
  const { architecture } = owner;
  const { names, views } = tableOf(architecture);

  function find(name: string): View {
    const view = views.get(name) ?? (typeof name === "string" ? views.get(name.toLowerCase()) : undefined);
    if (view !== undefined) return view;
    throw new ElfhostError("USAGE", `${architecture.name} has no register ${shown(name)}`, [
      ["known", names.join(" ")],
    ]);
  }

  return Object.freeze<Registers>({
    names,
    get(name) {
      const cpu = owner.live();
      return find(name).read(cpu);
    },
    set(name, value) {
      const [cpu, view] = [owner.betweenInstructions("set a register"), find(name)];
      view.write(cpu, toBits(value, view.bits, `the value of ${name}`));
      owner.registersChanged();
    },
  });
}
