import { ElfhostError } from "../../../base/errors.js";
import type { Cpu } from "../../../cpu/cpu.js";
import { type Register, slotRegister } from "../../../cpu/instruction-set.js";
import type { Architecture } from "../../parent/architecture.js";
import { shown, toBits } from "../arguments.js";
import type { Registers } from "../types.js";

type View = Pick<Register, "bits" | "read" | "write">;

/** Another name for a register, or for some of its bits. Writing them keeps the others, unless it `clears` them. */
type Alias = readonly [name: string, of: string, part?: { bits: number; shift?: number; clears?: boolean }];

const low32 = { bits: 32, clears: true };

// prettier-ignore
const aliases: Readonly<Record<string, (names: readonly string[]) => Alias[]>> = {
  riscv64: (names) => [
    ...names.slice(0, 32).map((name, n): Alias => [`x${n}`, name]),
    ...names.slice(32, 64).map((name, n): Alias => [`f${n}`, name]),
    ["fp", "s0"], ["fflags", "fcsr", { bits: 5 }], ["frm", "fcsr", { bits: 3, shift: 5 }],
  ],
  "x86-64": () => [
    ...[..."abcd"].flatMap((r): Alias[] => [
      [`e${r}x`, `r${r}x`, low32], [`${r}x`, `r${r}x`, { bits: 16 }],
      [`${r}l`, `r${r}x`, { bits: 8 }], [`${r}h`, `r${r}x`, { bits: 8, shift: 8 }],
    ]),
    // `sp` is the whole stack pointer, as on every architecture.
    ...["si", "di", "bp", "sp"].flatMap((r): Alias[] => [
      [`e${r}`, `r${r}`, low32], [r, `r${r}`, { bits: r === "sp" ? 64 : 16 }], [`${r}l`, `r${r}`, { bits: 8 }],
    ]),
    ...[8, 9, 10, 11, 12, 13, 14, 15].flatMap((n): Alias[] => [
      [`r${n}d`, `r${n}`, low32], [`r${n}w`, `r${n}`, { bits: 16 }],
      [`r${n}b`, `r${n}`, { bits: 8 }], [`r${n}l`, `r${n}`, { bits: 8 }],
    ]),
    ["eip", "rip", low32], ["eflags", "rflags", low32], ["flags", "rflags", { bits: 16 }],
    ["fsbase", "fs_base"], ["gsbase", "gs_base"],
    ["fcw", "fctrl"], ["fpcw", "fctrl"], ["fsw", "fstat"], ["fpsw", "fstat"],
  ],
};

const programCounter: View = { bits: 64, read: (cpu) => cpu.pc, write: (cpu, value) => (cpu.pc = value) };

function partOf(whole: View, { bits, shift = 0, clears = false }: NonNullable<Alias[2]>): View {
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

const tables = new Map<Architecture, Table>();

function tableOf(architecture: Architecture): Table {
  const known = tables.get(architecture);
  if (known !== undefined) return known;
  const { isa, pcRegister = "pc" } = architecture;
  const views = new Map<string, View>(isa.registers.map((register) => [register.name, register]));
  const names = Object.freeze([...views.set(pcRegister, programCounter).keys()]);
  views.set("pc", programCounter).set("sp", slotRegister(isa.convention.stackPointer, "general", 64));
  for (const [name, of, part] of aliases[architecture.name](names)) {
    const whole = views.get(of) as View;
    views.set(name, part ? partOf(whole, part) : whole);
  }
  const table = { names, views };
  tables.set(architecture, table);
  return table;
}

/** `live` gives the CPU, or throws if it has ended. */
export function createRegisters(architecture: Architecture, live: () => Cpu): Registers {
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
      const cpu = live();
      return find(name).read(cpu);
    },
    set(name, value) {
      const [cpu, view] = [live(), find(name)];
      view.write(cpu, toBits(value, view.bits, `the value of ${name}`));
    },
  });
}
