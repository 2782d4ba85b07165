// The decision between firmware and a Linux program, and what the parent needs for firmware.
import { concerning, ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import type { MemoryBank } from "../../board/virt-layout.js";
import { ET } from "../../elf/constants.js";
import type { ElfFile } from "../../elf/file.js";
import type { BootOptions } from "../../parent/boot.js";
import { mayBeFirmware } from "../../parent/start-up.js";
import type { RunOptions } from "../types.js";

type FirmwareBoot = Pick<BootOptions<ArchitectureRecord>, "architecture" | "startFirmware" | "programAbi">;

export const banksOf = (ram: RunOptions["ram"] = []): MemoryBank[] =>
  ram.map(({ base, size }) => ({ start: Number(base), size: Number(size) }));

export const isStaticAndFixed = (file: ElfFile): boolean =>
  file.type === ET.EXEC && file.interpreter === undefined;

/** What replaces the options of a Linux program, if the file is firmware or a program for the proxy kernel. */
export async function firmwareOptions(
  file: ElfFile,
  user: ArchitectureRecord,
  { board, ram = [] }: Pick<RunOptions, "board" | "ram">,
): Promise<FirmwareBoot | undefined> {
  if (board === "virt") checkCanBoot(file, user);
  const isCandidate = board === "virt" || mayBeFirmware(file);
  const architecture = isCandidate ? await user.loadPrivileged?.() : undefined;
  const support = architecture?.firmware;
  if (architecture && support) {
    const { FirmwareRuntime, isFirmware, usesNewlib } = await import("../../parent/firmware/index.js");
    if (board === "virt" || (board === undefined && isFirmware(file, support)))
      return {
        architecture,
        programAbi: support.newlibAbi(file),
        startFirmware: (linux, program) => new FirmwareRuntime(linux, program, support, banksOf(ram)),
      };
    if (ram.length === 0 && usesNewlib(file, support))
      return { architecture: user, programAbi: support.newlibAbi(file) };
  }
  if (ram.length === 0) return undefined;
  throw new ElfhostError(
    "USAGE",
    phrase`${term("ram")} is for firmware, and ${file.label} is taken for a Linux program`,
    [["hint", phrase`if it is firmware, pass ${term("virtBoard")}`]],
  );
}

function checkCanBoot(file: ElfFile, { name, loadPrivileged }: ArchitectureRecord): void {
  if (loadPrivileged && isStaticAndFixed(file)) return;
  const problem = loadPrivileged
    ? "is not a static program at a fixed address"
    : `is ${name}, and the board is RISC-V`;
  throw concerning(
    "board",
    new ElfhostError("USAGE", phrase`${term("virtBoard")} cannot boot ${file.label}, which ${problem}`),
  );
}
