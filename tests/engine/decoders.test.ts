import { spawnSync } from "node:child_process";
import { isFault } from "../../cpu/fault.js";
import { MAX_INSTRUCTION_BYTES } from "../../cpu/instruction-set.js";
import { FACT_COUNT } from "../../cpu/interpreter/template.js";
import { Builder } from "../../cpu/ir/builder.js";
import { riscv64 } from "../../cpu/riscv/index.js";
import { i386, x86_64 } from "../../cpu/x86/index.js";
import { projectPath } from "../support/paths.js";
import { QuickRandom } from "../x86/random.js";

/** Undefined for a guest's fault. Any other error fails the test. */
function orFault(action) {
  try {
    return action();
  } catch (error) {
    if (isFault(error)) return undefined;
    throw error;
  }
}

describe.each([
  ["riscv64", riscv64, []],
  ["x86-64", x86_64, [0x0f, 0x0f, 0x38, 0x3a, 0x66, 0x67, 0xf0, 0xf2, 0xf3, 0x48, 0x45]],
  ["i386", i386, [0x0f, 0x0f, 0x38, 0x3a, 0x66, 0x67, 0xf0, 0xf2, 0xf3, 0x65]],
])("on %s", (name, isa, favourites) => {
  test("any bytes are a fault, or an instruction that reads only its own, has one length and can be lifted", () => {
    const random = new QuickRandom(name);
    const shape = { key: 0, length: 0, fields: new Int32Array(FACT_COUNT) };
    const wrong = [];
    let valid = 0;
    for (let n = 0; n < 3000; n++) {
      const bytes = Uint8Array.from({ length: MAX_INSTRUCTION_BYTES }, () =>
        favourites.length > 0 && random.chance(0.3) ? random.pick(favourites) : random.u32(),
      );
      let read = 0;
      const byte = (index) => ((read = index < read ? read : index + 1), bytes[index]);
      const instruction = orFault(() => isa.decode({ byte }));
      if (instruction === undefined) continue;
      valid++;
      new Builder(isa.wordBytes).add(instruction, 0x1000n, n % 2 === 0);
      isa.scan(bytes, 0, shape);
      if (read !== instruction.length || shape.length !== read)
        wrong.push(Buffer.from(bytes).toString("hex"));
    }
    expect(wrong).toEqual([]);
    expect(valid).toBeGreaterThan(1500);
  });

  test("random code ends alike under every engine, in a short run of the fuzzer", () => {
    const args = [projectPath("scripts/fuzz/frame/main.js"), "code", "--arch", name, "--cases", "100"];
    expect(spawnSync(process.execPath, args, { encoding: "utf8" })).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/100 cases, 0 findings[^]*stream, translated/),
    });
  });
});
