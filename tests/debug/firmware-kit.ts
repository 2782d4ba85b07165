// The bare-metal and 32-bit guests that the debuggers are tried on.
import { buildFirmware, firmwareTargets } from "../support/firmware.js";
import { compile } from "../support/toolchain.js";

export const [rv32, rv64] = firmwareTargets;

/** testdata/firmware/debugged.c, with one of its endings. */
export const debugged = (ending: string, target = rv32, flags: string[] = []) =>
  buildFirmware("debugged.c", target, [`-DENDING=${ending}`, ...flags]);

export const linuxProgram32 = (...flags: string[]) =>
  compile(
    {
      sources: ["debug/rv32.c"],
      flags: ["-march=rv32gc", "-mabi=ilp32d", "-O1", "-mno-relax", "-nostdlib", ...flags],
    },
    rv32,
  );
