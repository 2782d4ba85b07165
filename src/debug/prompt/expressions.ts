import type { Cpu } from "../../../cpu/cpu.js";
import type { LoadedObject } from "../../linker/object.js";
import { findSymbols } from "../find-symbols.js";
import { Mistake } from "./mistake.js";

const NUMBER = /^(0x[\da-f]+|\d+)$/i;
const OFFSET = /^(.+?)\s*([+-])\s*(0x[\da-f]+|\d+|\$\w+)$/is;

export interface Scope {
  readonly cpu: Cpu;
  readonly objects: readonly LoadedObject[];
}

/** Whether an address is a symbol's name and nothing more. */
export function isName(text: string): boolean {
  return !/^[\d$*&+-]/.test(text) && !OFFSET.test(text);
}

export function parseCount(text: string, what: string, most = Number.MAX_SAFE_INTEGER): number {
  const count = NUMBER.test(text) ? Number(text) : 0;
  if (count < 1) throw new Mistake(`${what} must be a whole number from 1 up, not ${text}`);
  if (count > most) throw new Mistake(`${what} can be at most ${most}`);
  return count;
}

/** A number, a `$register`, a symbol or an object's load bias, plus or minus numbers and registers. */
export function evaluate(scope: Scope, given: string): bigint {
  // gdb's users write `*ADDRESS` and `&variable`.
  const text = given.replace(/^[*&]\s*/, "");
  if (text === "") throw new Mistake("an address is missing");
  const [, left, sign, right] = OFFSET.exec(text) ?? [];
  if (sign !== undefined)
    return BigInt.asUintN(64, evaluate(scope, left) + (sign === "+" ? 1n : -1n) * evaluate(scope, right));
  if (text.startsWith("$")) return readRegister(scope.cpu, text.slice(1).toLowerCase());
  if (NUMBER.test(text)) {
    if (BigInt(text) >> 64n) throw new Mistake(`${text} does not fit 64 bits`);
    return BigInt(text);
  }
  if (/^[\d+-]/.test(text)) throw new Mistake(`${text} is not an address; hexadecimal begins with 0x`);
  const address = findSymbols(scope.objects, text).at(0)?.address ?? objectNamed(scope.objects, text)?.bias;
  if (address === undefined) throw new Mistake(`no loaded object defines ${text}`);
  return BigInt(address);
}

export function objectNamed(objects: readonly LoadedObject[], text: string): LoadedObject | undefined {
  return objects.find(({ name, fileName }) => text === name || text === fileName);
}

function readRegister(cpu: Cpu, name: string): bigint {
  const { registers, convention } = cpu.isa;
  if (name === "pc" || (name === "rip" && !convention.linkRegister)) return cpu.pc;
  if (name === "sp") return cpu.get(convention.stackPointer);
  const register = registers.find((candidate) => candidate.name === name);
  if (register === undefined) throw new Mistake(`${cpu.isa.name} has no register $${name}; regs lists them`);
  return register.read(cpu);
}
