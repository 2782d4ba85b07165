import * as operands from "../../tests/support/float-operands.js";
import { Random } from "../../tests/support/random.js";
import * as doubles from "./doubles.js";
import { FloatEnvironment, Flag, Rounding } from "./environment.js";
import { binary32, binary64, pack, quietNan, unpack } from "./format.js";
import * as software from "./software.js";

const CASES = 1500;

const environment = (rounding: Rounding) =>
  Object.assign(new FloatEnvironment({ default: quietNan(false), choose: ([first]) => first }), { rounding });

describe.each([
  ["binary32", binary32, operands.singles],
  ["binary64", binary64, operands.doubles],
])("%s on the host's doubles", (_, format, make) => {
  const cases = {
    add: (random) => make.pair(random, "sum"),
    sub: (random) => make.pair(random, "sum"),
    mul: (random) => make.pair(random, "product"),
    div: (random) => make.pair(random, "quotient"),
    sqrt: (random) => [make.near(random, make.exponent(random)) & ~make.sign],
    fma: (random) => (random.chance() ? make.triple(random) : make.doubleRounding(random)),
  };

  test.each(Object.keys(cases))("%s takes most operands, and then agrees with the software", (verb) => {
    const random = new Random(verb);
    const wrong = [];
    let taken = 0;
    for (let i = 0; i < CASES; i++) {
      const bits = cases[verb](random);
      const rounding = random.pick(Object.values(Rounding));
      const [quick, general] = [environment(rounding), environment(rounding)];
      const value = doubles[verb](quick, format, ...bits.map((a) => make.value(a)));
      if (Number.isNaN(value)) {
        if (quick.flags !== 0) wrong.push({ bits, rounding });
        continue;
      }
      taken++;
      const expected = pack(format, software[verb](general, format, ...bits.map((a) => unpack(format, a))));
      const flags = general.flags & ~(Flag.denormal | Flag.roundedUp);
      if (make.bits(value) !== expected || quick.flags !== flags) wrong.push({ bits, rounding });
    }
    expect(wrong.slice(0, 5)).toEqual([]);
    expect(taken).toBeGreaterThan(CASES / 2);
  });

  test("zeros and infinities are taken, and stay exact", () => {
    const env = environment(Rounding.down);
    expect(doubles.sub(env, format, 1, 1)).toBe(-0);
    expect(doubles.mul(env, format, -0, 5)).toBe(-0);
    expect(doubles.div(env, format, 5, Infinity)).toBe(0);
    expect(doubles.fma(env, format, 2, 3, -Infinity)).toBe(-Infinity);
    expect(env.flags).toBe(0);
  });
});
