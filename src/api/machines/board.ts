// A machine with firmware: its loading, and what users see of it.
import { concerning, ElfhostError } from "../../../base/errors.js";
import type { Cpu } from "../../../cpu/cpu.js";
import { RomDataspace } from "../../../memory/dataspace.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import { ElfFile } from "../../elf/file.js";
import { checkIsLinked } from "../../elf/mistakes.js";
import { LoadedObject } from "../../linker/object.js";
import { BINARY } from "../../linker/rom.js";
import { fromBytes, toBytes } from "../../linux/basics/byte-string.js";
import type { FirmwareSupport } from "../../parent/firmware/support.js";
import { wrongArgument } from "../arguments.js";
import { bytesOf, isBytes, textOf } from "../bytes.js";
import { findDefinition } from "../guest/symbols.js";
import { banksOf, isStaticAndFixed } from "../load/firmware.js";
import type { FirmwareMachine, FirmwareOptions } from "../types.js";
import { BoardDriver } from "./board-driver.js";
import { BareMachine } from "./view.js";

class BoardMachine extends BareMachine implements FirmwareMachine {
  readonly #driver: BoardDriver;
  readonly #program: LoadedObject;

  constructor(driver: BoardDriver, program: LoadedObject) {
    super(driver);
    this.#driver = driver;
    this.#program = program;
  }

  get status(): number | undefined {
    return this.#live().host.status;
  }

  get stdout(): string {
    return textOf(toBytes(this.#live().console.output));
  }

  send(input: string | Uint8Array): void {
    if (typeof input !== "string" && !isBytes(input))
      throw wrongArgument("the input", "a string or a Uint8Array", input);
    this.#live().send(fromBytes(bytesOf(input)));
  }

  readFile(path: string): Uint8Array {
    return this.#live().host.files.read(path);
  }

  symbol(name: string): bigint {
    this.#live();
    return findDefinition([this.#program], name).address;
  }

  #live(): BoardDriver {
    this.#driver.core.live();
    return this.#driver;
  }
}

function openImage(bytes: Uint8Array, { name, machine }: ArchitectureRecord): LoadedObject {
  // A copy, as a reset loads it again.
  const file = new ElfFile(new RomDataspace(new Uint8Array(bytes)), "firmware");
  const refusal = (problem: string): ElfhostError =>
    concerning("firmware", new ElfhostError("UNSUPPORTED_ELF", `the firmware ${problem}`));
  if (file.machineName !== name) throw refusal(`is built for ${file.machineName}, not ${name}`);
  checkIsLinked(file);
  if (!isStaticAndFixed(file)) throw refusal("is not a static program at a fixed address");
  return new LoadedObject(BINARY, file, machine, { isFirmware: true });
}

export function boardMachine(
  createCpu: () => Cpu,
  architecture: ArchitectureRecord,
  support: FirmwareSupport,
  options: FirmwareOptions,
): FirmwareMachine {
  const program = openImage(options.firmware, architecture);
  const plan = { file: program.file, addressLimit: program.abi.addressLimit, ram: banksOf(options.ram) };
  const cpu = createCpu();
  try {
    const driver = new BoardDriver(cpu, architecture, support, plan, options);
    driver.console.tellListeners();
    return new BoardMachine(driver, program);
  } catch (error) {
    cpu.memory.release();
    throw error;
  }
}
