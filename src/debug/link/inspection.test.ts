import { readFileSync } from "node:fs";
import { ElfhostError } from "../../../base/errors.js";
import { RomDataspace } from "../../../memory/dataspace.js";
import { isLong } from "../../../tests/support/depth.js";
import { projectPath, Random } from "../../../tests/support/toolchain.js";
import { architectures } from "../../arch/index.js";
import { ElfFile } from "../../elf/file.js";
import { describeInspection, inspect } from "./inspection.js";

test("a damaged file gives a printable report or a typed error", async () => {
  const original = readFileSync(projectPath("roms/riscv64/demo"));
  const random = new Random(4);
  const outcomes = new Set<string>();
  for (let round = 0; round < (isLong ? 3000 : 750); round++) {
    const bytes = new Uint8Array(original);
    for (let count = 0; count < 8; count++) bytes[random.below(bytes.length)] = random.below(256);
    try {
      const lines = describeInspection(
        await inspect(new ElfFile(new RomDataspace(bytes), "demo"), architectures),
      );
      expect(lines.join("")).not.toMatch(/\p{Cc}/u);
      outcomes.add("report");
    } catch (error) {
      if (!(error instanceof ElfhostError)) throw error;
      outcomes.add(error.code);
    }
  }
  expect([...outcomes]).toEqual(expect.arrayContaining(["report", "DAMAGED_ELF"]));
});
