import fc from "fast-check";
import { join } from "node:path";
import { compile, describeWith, riscv64, runTool } from "../../../tests/support/toolchain.js";
import { demangle } from "./index.js";

describeWith(riscv64.tools, "demangling, against c++filt", () => {
  /** Returns the share of symbols that came back mangled. None may come back wrong. */
  function compare(listing) {
    const symbols = [...new Set(listing.match(/\b_Z[\w.]+/g))];
    const expected = runTool("c++filt", [], { stdin: symbols.join("\n") }).split("\n");
    const results = symbols.map((symbol, index) => ({
      symbol,
      ours: demangle(symbol),
      theirs: expected[index],
    }));
    expect(results.filter(({ symbol, ours, theirs }) => ours !== theirs && ours !== symbol)).toEqual([]);
    return results.filter(({ ours, theirs }) => ours !== theirs).length / symbols.length;
  }

  test("the exports of libstdc++", () => {
    expect(compare(runTool("nm", ["-D", join(riscv64.sysroot, "lib/libstdc++.so.6")]))).toBeLessThan(0.01);
  });

  test("lambdas, packs, local names, and pointers to functions, arrays and members", () => {
    const code = `
      namespace { struct S { int m; int f(int) const & { return 0; } operator bool() { return true; } }; }
      template <typename... T> void all(T &&...) {}
      template <int N, bool B, typename T> T (*sized(T (&)[N]))(long) { return nullptr; }
      void use(void (*)(int, ...), int (*)[2][3], char const *const volatile *) {
        static int count = S().f(1) + S();
        char text[4];
        all(); all(count, 1.5, "text", &S::m, &S::f, [](int) {});
        sized<4, true>(text);
      }`;
    expect(compare(runTool("nm", [compile({ code, language: "c++", flags: ["-c"] })]))).toBe(0);
    expect(compare("_Z3fooi.part.0.cold _ZThn8_N1A1fEv _ZN1AIiEltIcEEbT_")).toBe(0);
  });
});

test("what is not a mangled name comes back as it is", () => {
  for (const symbol of ["main", "", "_Z", "_ZN3foo", "_Z9short", "_Z1fS9_", `_Z1f${"P".repeat(100_000)}i`]) {
    expect(demangle(symbol)).toBe(symbol);
  }
});

test("no symbol makes it throw or grow without bound", () => {
  const codes =
    "N E I J L Z P R K F A1_ M Dp S_ S0_ S1_ St Ss T_ 1a 3foo i v C1 D0 cv Ul Ut_ Th8_ TV B".split(" ");
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...codes), { maxLength: 30, size: "max" }), (parts) => {
      expect(demangle(`_Z${parts.join("")}`).length).toBeLessThan(200_000);
    }),
    { seed: 1, numRuns: 5000 },
  );
});
