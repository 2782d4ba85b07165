import { inspectFile } from "../../api/link/inspect.js";
import { commonPlatform } from "../../node/common-platform.js";
import { type Command, onlyOperand } from "../command-line.js";
import { jsonOption, printResult } from "../output.js";

export const inspectCommand: Command = {
  name: "inspect",
  operands: "ELF",
  describe: "Show what an ELF file holds, and what the parent would do with it",
  options: { json: jsonOption },

  async execute(invocation) {
    const inspection = await inspectFile(onlyOperand(invocation), commonPlatform);
    const { describeInspection } = await import("../../debug/link/inspection.js");
    const { jsonLines } = await import("../../debug/text.js");
    printResult(invocation.options.json ? jsonLines(inspection) : describeInspection(inspection));
    return 0;
  },
};
