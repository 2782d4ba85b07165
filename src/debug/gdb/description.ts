// What gdb is told of an architecture: its registers, grouped in the features that gdb's manual prescribes.
import type { Cpu } from "../../../cpu/cpu.js";
import type { Register } from "../../../cpu/instruction-set.js";
import { decodeHex, encodeHex, refuse } from "./packets.js";

export interface GdbRegister extends Pick<Register, "name" | "bits" | "read" | "write"> {
  readonly type: string;
  /** The one value that it can hold, if there is only one. */
  readonly constant?: bigint;
  /** Whether `type` is floating point in a register that is no wider than an integer. */
  readonly isFloat?: boolean;
}

export interface Feature {
  readonly name: string;
  /** XML that defines the types which gdb does not know. */
  readonly types?: string;
  readonly registers: readonly GdbRegister[];
}

/** The registers in each of a thread's two notes in a core file, by name. */
export interface CoreLayout {
  readonly general: readonly string[];
  readonly floating: readonly string[];
}

export interface TargetDescription {
  /** gdb's name for it. */
  readonly architecture: string;
  /** A component is said to be GNU/Linux too: that is what makes gdb ask for the list of libraries. */
  readonly osAbi: "GNU/Linux" | "none";
  readonly features: readonly Feature[];
  /** Whether gdb expects a watchpoint to stop before the access, and then steps over it. */
  readonly watchStopsBefore: boolean;
  /** The register whose low 32 bits gdb offers under this name, if it does. */
  readonly lowHalfOf?: (name: string) => string | undefined;
  /** Only where gdb cannot write a core itself. */
  readonly core?: CoreLayout;
}

export function programCounter(name: string, bits: number): GdbRegister {
  return { name, bits, type: "code_ptr", read: (cpu) => cpu.pc, write: (cpu, value) => (cpu.pc = value) };
}

/** In the order of their numbers, which is that of the `g` packet. */
export const registersOf = ({ features }: TargetDescription): GdbRegister[] =>
  features.flatMap(({ registers }) => registers);

export function descriptionXml({ architecture, osAbi, features }: TargetDescription): string {
  const parts = features.flatMap(({ name, types = "", registers }) => [
    `<feature name="${name}">${types}`,
    ...registers.map(({ name, bits, type }) => `<reg name="${name}" bitsize="${bits}" type="${type}"/>`),
    "</feature>",
  ]);
  return `<target><architecture>${architecture}</architecture><osabi>${osAbi}</osabi>${parts.join("")}</target>`;
}

/** Little-endian, as every architecture here is. */
export function encodeRegister({ bits, read }: GdbRegister, cpu: Cpu): string {
  const digits = BigInt.asUintN(bits, read(cpu)).toString(16);
  return encodeHex(decodeHex(digits.padStart(bits / 4, "0")).reverse());
}

export function decodeRegister({ bits }: GdbRegister, digits: string): bigint {
  return digits.length === bits / 4 ? BigInt(`0x${encodeHex(decodeHex(digits).reverse())}`) : refuse();
}
