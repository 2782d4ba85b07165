import { readFileSync } from "node:fs";
import { createMachine } from "../../src/api/machine.js";
import { allTargets, compile } from "../support/toolchain.js";

export const CODE = 0x10000;
export const DATA = 0x20000;
export const DATA_SIZE = 0x4000;
export const engines = ["interpreter", "auto", "jit"] as const;

/** The machine code of some assembly, linked at `CODE`. RISC-V instructions take 4 bytes unless it says otherwise. */
export function assemble(architecture, text: string) {
  const prelude = architecture === "riscv64" ? ".option norvc\n.option norelax" : ".intel_syntax noprefix";
  const flags = ["-nostdlib", "-static", `-Wl,-N,-Ttext=${CODE.toString(16)},--build-id=none`];
  const code = `${prelude}\n.globl _start\n_start:\n${text}`;
  const file = readFileSync(
    compile(
      { code, language: "assembly", flags },
      allTargets.find(({ name }) => name === architecture),
    ),
  );
  // .text is section 1.
  const [table, entry, fields] =
    architecture === "i386" ? [0x20, 40, [0x10, 0x14]] : [0x28, 64, [0x18, 0x20]];
  const [offset, size] = fields.map((field) => file.readUint32LE(file.readUint32LE(table) + entry + field));
  return file.subarray(offset, offset + size);
}

/** The bytes of RISC-V instructions that are given by their encodings. */
export const words = (...code: number[]) => new Uint8Array(Uint32Array.from(code).buffer);

const machines = [];
afterEach(() => machines.splice(0).forEach((machine) => machine.dispose()));

/** Disposed of when the test ends. */
export async function emptyMachine(architecture, options?) {
  const machine = await createMachine(architecture, options);
  machines.push(machine);
  return machine;
}

/** A machine at the start of some code, with `DATA` mapped and the stack at its end. `go` runs to the code's end. */
export async function machineWith(architecture, code: string | Uint8Array | number[], options?) {
  const bytes = typeof code === "string" ? assemble(architecture, code) : code;
  const machine = await emptyMachine(architecture, options);
  const { memory, registers } = machine;
  memory.map(CODE, 0x2000);
  memory.map(DATA, DATA_SIZE, "rw");
  memory.write(CODE, bytes);
  registers.set("pc", CODE);
  registers.set("sp", DATA + DATA_SIZE);
  const end = CODE + bytes.length;
  return { machine, memory, registers, end, go: (more?) => machine.run({ until: end, ...more }) };
}

export function line(kind: string, address: bigint | number, size: number, value?: bigint) {
  return `${kind} ${address.toString(16)} ${size}${value === undefined ? "" : ` = ${value.toString(16)}`}`;
}

/** The events of some kinds, as lines, in a list that grows. */
export function listen(machine, kinds: string[], range?) {
  const events: string[] = [];
  for (const kind of kinds)
    machine.hook(
      kind,
      ({ address, size, value }) => void events.push(line(kind, address, size, value)),
      range,
    );
  return events;
}
