import { vectorInstructions } from "../../../cpu/x86/vector/index.js";
import { isLong } from "../../support/depth.js";
import { describeWith } from "../../support/toolchain.js";
import { encode, rowName } from "../encode.js";
import { rowsWhere } from "../group.js";
import { expectAgreement, oracleTools, QuickRandom, State } from "../oracle.js";

// The translator simplifies across instructions, which no test of a single row can show.

const names = new Set(vectorInstructions().map(rowName));
const rows = rowsWhere((row) => names.has(rowName(row)) && !row.mnemonic.startsWith("maskmov"));
const laneMoves = rows.filter(({ mnemonic }) =>
  /^mov(?!nt)|ins|extr|shuf|unpck|blend|align|ldq|xor/.test(mnemonic),
);

describeWith(oracleTools, "runs of vector instructions on a few registers", () => {
  test.each([
    ["moves between lanes", laneMoves],
    ["all operations", rows],
  ])("%s end as on the real CPU", (name, choices) => {
    const random = new QuickRandom(name + (process.env.ELFHOST_SEED ?? ""));
    const trials = Array.from({ length: isLong ? 200 : 80 }, (_, n) => {
      const forms = Array.from({ length: 12 }, () =>
        encode(random.pick(choices), random, {
          address: 0,
          plain: true,
          memory: random.chance(0.15),
          reg: random.below(3),
          rm: random.below(3),
        }),
      );
      return {
        name: `${n}: ${forms.map(({ row }) => row.mnemonic).join(" ")}`,
        code: forms.flatMap(({ bytes }) => bytes),
        starts: [State.random(random), State.random(random)],
      };
    });
    expect(expectAgreement(trials)).toEqual({ end: 2 * trials.length });
  });
});
