import { architectures } from "../../arch/index.js";
import { ElfFile } from "../../elf/file.js";
import { typedPath } from "../../node/paths.js";
import { openProgram } from "../../node/roms.js";
import { type Command, onlyOperand } from "../command-line.js";
import { jsonOption, printResult } from "../output.js";

export const inspectCommand: Command = {
  name: "inspect",
  operands: "ELF",
  describe: "Show what an ELF file holds, and what the parent would do with it",
  options: { json: jsonOption },

  async execute(invocation) {
    const { dataspace, path } = openProgram(typedPath(onlyOperand(invocation)));
    const { describeInspection, inspect } = await import("../../debug/link/inspection.js");
    const { jsonLines } = await import("../../debug/text.js");
    const inspection = await inspect(new ElfFile(dataspace, path), architectures);
    printResult(invocation.options.json ? jsonLines(inspection) : describeInspection(inspection));
    return 0;
  },
};
