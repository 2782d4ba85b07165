// `createMachine`. docs/machine.md is its manual.
import { concerning, ElfhostError } from "../../base/errors.js";
import { Cpu, DEFAULT_TIME_SLICE_MS } from "../../cpu/cpu.js";
import { AddressSpace } from "../../memory/address-space.js";
import { architectures } from "../arch/index.js";
import type { ArchitectureRecord } from "../arch/record.js";
import { checkOptionNames, ENGINES, toLimit, wrongArgument } from "./arguments.js";
import { GuestCore } from "./guest/core.js";
import { checkMachineOptions } from "./load/checks.js";
import { UserDriver } from "./machines/driver.js";
import { BareMachine } from "./machines/view.js";
import type { ArchitectureName, FirmwareMachine, FirmwareOptions, Machine, MachineOptions } from "./types.js";

const OPTIONS = [
  "engine",
  "maxMemory",
  "privileged",
  "firmware",
  "ram",
  "args",
  "files",
  "stdout",
  "onNotice",
];

const refusal = (setting: string, problem: string): ElfhostError =>
  concerning(setting, new ElfhostError("USAGE", `\`${setting}\` ${problem}`));

/** A privileged machine on the virt board, with firmware loaded and ready to start. */
export function createMachine(name: ArchitectureName, options: FirmwareOptions): Promise<FirmwareMachine>;
/** A CPU and empty memory, with no loader and no Linux. */
export function createMachine(name: ArchitectureName, options?: MachineOptions): Promise<Machine>;
export async function createMachine(
  name: ArchitectureName,
  options: MachineOptions & Partial<FirmwareOptions> = {},
): Promise<Machine> {
  checkOptionNames(options, OPTIONS, "the options of createMachine");
  const { engine = "auto", maxMemory, privileged, firmware, ram, args, files, stdout, onNotice } = options;
  if (!ENGINES.includes(engine)) throw wrongArgument("engine", `one of ${ENGINES.join(", ")}`, engine);
  const maxBytes = toLimit(maxMemory, "maxMemory", true) ?? Infinity;
  const ofBoard = { ram, args, files, stdout, onNotice };
  checkMachineOptions({ privileged, firmware, ...ofBoard });
  for (const [option, value] of Object.entries(ofBoard))
    if (value && !firmware) throw refusal(option, "goes only with `firmware`");
  if (firmware && privileged === false) throw refusal("firmware", "needs a privileged machine");
  if (!architectures.names.includes(name))
    throw wrongArgument("the architecture", architectures.names.join(" or "), name);

  const user = await architectures.named(name);
  const cpuOf = ({ isa }: ArchitectureRecord): Cpu =>
    new Cpu(isa, new AddressSpace({ maxBytes }), { engine, timeSliceMs: DEFAULT_TIME_SLICE_MS });
  if (!privileged && !firmware)
    return new BareMachine(new UserDriver(new GuestCore(cpuOf(user), user, { isBare: true })));

  const architecture = await user.loadPrivileged?.();
  const support = architecture?.firmware;
  if (!architecture || !support)
    throw refusal(firmware ? "firmware" : "privileged", `is for RISC-V, and ${name} has only user mode`);
  if (!firmware) {
    const { hartWithoutBoard } = await import("./machines/hart-driver.js");
    return new BareMachine(hartWithoutBoard(cpuOf(architecture), architecture, support));
  }
  const { boardMachine } = await import("./machines/board.js");
  return boardMachine(() => cpuOf(architecture), architecture, support, { firmware, maxMemory, ...ofBoard });
}
