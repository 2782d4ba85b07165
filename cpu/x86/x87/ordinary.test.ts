// tests/x86/x87.rows.ts compares both tiers with the real CPU. This gives the quick one far more operands.
import { anyPair } from "../../../tests/x86/x87-operands.js";
import { Random } from "../../../tests/support/random.js";
import { FloatEnvironment } from "../../float/environment.js";
import { binary64, extended80, pack, quietNan } from "../../float/format.js";
import * as software from "../../float/software.js";
import { classify, decode, encode } from "./bits.js";
import * as ordinary from "./ordinary.js";

const COUNT = 1500;
const newEnvironment = () => new FloatEnvironment({ default: quietNan(true), choose: ([first]) => first });
const toBits = (value: bigint) => ({
  head: Number(value >> 64n),
  high: Number(BigInt.asIntN(32, value >> 32n)),
  low: Number(BigInt.asIntN(32, value)),
});

const random = new Random("ordinary");
const pairs = Array.from({ length: COUNT }, () => anyPair(random).map(toBits)).filter((pair) =>
  pair.every((bits) => ["zero", "normal"].includes(classify(bits))),
);

/** Each side takes an environment and a pair. The quick one may decline a few. */
function expectAgreement(quick, general) {
  let taken = 0;
  const wrong = pairs.filter(([a, b]) => {
    const [ours, theirs] = [newEnvironment(), newEnvironment()];
    const result = quick(ours, a, b);
    if (result === undefined) return ours.flags !== 0;
    taken++;
    return (
      JSON.stringify([result, ours.flags]) !==
      JSON.stringify([general(theirs, decode(a), decode(b)), theirs.flags])
    );
  });
  expect(wrong.slice(0, 3)).toEqual([]);
  expect(taken).toBeGreaterThan(pairs.length / 3);
}

test.each(["add", "sub", "mul", "div"])("%s agrees with the software", (verb) => {
  expectAgreement(ordinary[verb], (env, a, b) => encode(software[verb](env, extended80, a, b)));
});

test("a comparison agrees with the software", () => {
  expectAgreement(
    (_, a, b) => ordinary.compare(a, b),
    (env, a, b) => software.compare(env, a, b, true),
  );
});

test("a store as a double, and a load of that, agree with the software", () => {
  const out = new DataView(new ArrayBuffer(8));
  expectAgreement(
    (env, a) =>
      ordinary.storeDouble(env, a, out)
        ? [`${out.getBigUint64(0, true)}`, ordinary.fromNumber(out.getFloat64(0, true), 0)]
        : undefined,
    (env, a) => {
      const double = software.convert(env, binary64, a);
      return [`${pack(binary64, double)}`, encode(double)];
    },
  );
});
