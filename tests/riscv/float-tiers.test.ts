import { helpers } from "../../cpu/ir/helper.js";
import { doubles, singles } from "../support/float-operands.js";
import { Machine } from "./machine.js";
import { encode } from "./encode.js";
import { place, state } from "./trial.js";

const [RTZ, RMM, DYNAMIC] = [1, 4, 7];
const INEXACT = 1;

afterEach(() => jest.restoreAllMocks());

/** How often one instruction calls its helper. */
function helperCalls(
  name: string,
  operands: number[],
  rm: number,
  fcsr: number,
  engine = "interpreter",
  runs = 1,
) {
  const format = name.endsWith("s") ? singles : doubles;
  const [a, b = 0n, c = 0n] = operands.map((value) => format.box(format.bits(value)));
  const run = jest.spyOn(
    helpers.find((helper) => helper.name === name),
    "run",
  );
  const code = [encode(name, { rd: 8, rs1: 5, rs2: 6, rs3: 7, rm })];
  const starts = Array.from({ length: runs }, () =>
    state({ x: { 5: BigInt(Math.trunc(operands[0])) }, f: { 5: a, 6: b, 7: c }, fcsr }),
  );
  expect(Machine.for(engine).run(place({ name, code, starts }))[0].stop).toBe("breakpoint");
  return run.mock.calls.length;
}

describe.each(["s", "d"])("the inline path of .%s", (suffix) => {
  test.each([
    ["fadd.?", [0.1, 0.2]],
    ["fsub.?", [0.1, 0.1]],
    ["fmul.?", [0, 0.1]],
    ["fmul.?", [0.1, -0]],
    ["fdiv.?", [0, 3]],
    ["fsqrt.?", [0]],
    ["fmadd.?", [0.1, 0.7, 0.3]],
    ["fmadd.?", [3, 0.1, 0.2]],
    ["fmadd.?", [2, 3, 4]],
    ["fmadd.?", [0, 0.1, 0]],
    ["fmsub.?", [2, 3, 6]],
    ["fcvt.w.?", [2.5]],
  ])("takes %s of %j once a result has been inexact", (name, operands) => {
    expect(helperCalls(name.replace("?", suffix), operands, DYNAMIC, INEXACT)).toBe(0);
  });

  test.each([
    ["flt.?", [1, Infinity], 0],
    ["feq.?", [0, -0], 0],
    ["fmax.?", [0, -0], 0],
    ["fcvt.?.w", [-1000], DYNAMIC],
    ["fcvt.?.lu", [1000], DYNAMIC],
    ["fcvt.l.?", [-1000], RTZ],
  ])("takes %s of %j whatever the flags", (name, operands, rm) => {
    expect(helperCalls(name.replace("?", suffix), operands, rm, 0)).toBe(0);
  });

  test.each([RTZ, RMM])("converts to an integer in static mode %i", (rm) => {
    expect(helperCalls(`fcvt.lu.${suffix}`, [2.5], rm, INEXACT)).toBe(0);
  });

  test.each([
    ["fadd.?", [1, 2]],
    ["fadd.?", [0.1, Infinity]],
    ["fmul.?", [3, 5]],
    ["fdiv.?", [15, 4]],
    ["fsqrt.?", [49]],
    ["fmadd.?", [2, 3, 4]],
  ])("comes to take %s of %j, which is exact, in translated code", (name, operands) => {
    expect(helperCalls(name.replace("?", suffix), operands, DYNAMIC, 0, "jit", 20)).toBeLessThan(5);
  });

  test("leaves the first inexact result to the helper", () => {
    expect(helperCalls(`fdiv.${suffix}`, [1, 3], DYNAMIC, 0)).toBe(1);
  });
});
