import { readFileSync } from "node:fs";
import { hostFunction } from "../../src/index.js";
import { mostTargets } from "../support/depth.js";
import { thrownBy } from "../support/errors.js";
import { compile, describeWith } from "../support/toolchain.js";
import { open } from "./library-kit.js";

const flags = ["-O1", "-fPIC", "-shared"];

for (const target of mostTargets) {
  describeWith([...target.tools, target.debian.tool], `snapshots of a ${target.name} library`, () => {
    let library, start, count;

    beforeAll(async () => {
      const code = "__thread int own = 5; int total; int next(void) { return ++own + ++total; }";
      library = await open(compile({ name: "libstate.so", sources: ["api/snapshot.c"], flags }, target), {
        sysroot: target.debian.path,
        libraries: { "libplugin.so": readFileSync(compile({ name: "libplugin.so", code, flags }, target)) },
        files: { "/tmp/letters": "abc" },
      });
      library.function("void prepare(str)")("/tmp/letters");
      count = library.function("i32 count()");
      start = library.snapshot();
    });
    beforeEach(() => library.restore(start));

    test("bring back the heap, mappings, descriptors, signals, TLS and what dlopen has loaded", () => {
      const churn = library.function("str churn(str)");
      const regions = library.memory.regions();
      const first = churn("libplugin.so");
      // SIGUSR1 is 10, and the lowest free descriptor follows the one that `prepare` has opened.
      expect(first).toMatch(/^1 1 10 0 7 ab 0 22 \/\S* 4 0x\w+ 0x\w+ 0x\w+$/);
      const loaded = library.snapshot();
      for (let time = 0; time < 2; time++) {
        library.restore(start);
        expect(library.memory.regions()).toEqual(regions);
        expect(thrownBy(() => library.symbol("next")).code).toBe("SYMBOL_NOT_FOUND");
        expect(churn("libplugin.so")).toBe(first);
        library.restore(start);
        library.restore(loaded);
        expect([count(), library.function("i32 next()")()]).toEqual([2, 9]);
      }
      loaded.dispose();
    });

    test.each(
      ["other threads", "child processes", "a running timer", "a pending signal"].map((it, i) => [it, i]),
    )("are refused while it has %s, which a restore ends", (what, number) => {
      expect(library.function("i32 begin(i32)")(number)).toBe(1);
      const error = thrownBy(() => library.snapshot());
      expect([error.code, error.message]).toEqual(["NOT_IMPLEMENTED", expect.stringContaining(what)]);
      library.restore(start);
      library.snapshot().dispose();
      expect(count()).toBe(1);
    });

    test("revive it after a fault, an abort and an exit", () => {
      ["GUEST_FAULT", "GUEST_FAULT", "GUEST_EXITED"].forEach((code, how) => {
        expect(thrownBy(() => library.function("void end(i32)")(how)).code).toBe(code);
        library.restore(start);
        expect(count()).toBe(1);
      });
    });

    test("leave callbacks and large arguments working that were first used after them", () => {
      const { memory } = library;
      const compare = hostFunction("i32 (ptr, ptr)", (a, b) => memory.get(a, "i32") - memory.get(b, "i32"));
      const [qsort, strlen] = ["void qsort(ptr, size_t, size_t, ptr)", "size_t strlen(str)"].map((it) =>
        library.function(it),
      );
      for (let time = 0; time < 2; time++) {
        const numbers = Int32Array.of(3, 1, 2);
        qsort(numbers, 3, 4, compare);
        expect([...numbers, strlen("x".repeat(300_000))]).toEqual([1, 2, 3, 300_000n]);
        library.restore(start);
      }
    });
  });
}
