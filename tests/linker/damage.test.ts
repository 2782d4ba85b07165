// A library with versions, TLS, IFUNCs and packed relocations, linked in this process with no CPU behind it.

import fc from "fast-check";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { RomDataspace } from "../../memory/dataspace.js";
import { ElfFile } from "../../src/elf/file.js";
import { finiSteps, initSteps, takeStep } from "../../src/linker/init-order.js";
import { Linker } from "../../src/linker/linker.js";
import { closeObject, openObject, unloadObjects } from "../../src/linker/open.js";
import { exportedSymbolAt, findSymbol } from "../../src/linker/symbols/query.js";
import { x86_64Machine } from "../../src/arch/x86-64/relocations.js";
import { PdSession } from "../../src/parent/pd-session.js";
import { RomRouter } from "../../src/parent/rom.js";
import { memoryRoms } from "../support/component-kit.js";
import { isLong } from "../support/depth.js";
import { compileFolder, describeWith, targets } from "../support/toolchain.js";

const target = targets["x86-64"];
const library = (name, code, ...flags) => ({
  name,
  code,
  flags: [
    "-fPIC",
    "-shared",
    "-nostdlib",
    "-s",
    `-Wl,-soname,${name},--no-as-needed,-z,noseparate-code`,
    ...flags,
  ],
});

describeWith(target.tools, "a library that is opened at run time", () => {
  const pd = new PdSession(2 ** 47);
  let originals;

  beforeAll(() => {
    const outputs = [
      library("main", ""),
      library("b.so", "__thread int shared = 1; int plain;", "-Wl,--default-symver"),
      library(
        "a.so",
        `extern __thread int shared; extern int plain; static __thread int own __attribute__((tls_model("initial-exec")));
         static int get(void) { return shared + own++ + plain; }
         static void *choose(void) { return get; }
         static int chosen(void) __attribute__((ifunc("choose")));
         __attribute__((constructor, destructor)) static void both(void) { chosen(); }
         void *table[] = { get, choose, 0, get };`,
        ...[
          "-mtls-dialect=gnu2",
          "-Wl,--default-symver,-z,pack-relative-relocs,-z,relro,-rpath,$ORIGIN",
          "b.so",
        ],
      ),
    ];
    const folder = compileFolder(outputs, target);
    originals = new Map(outputs.map(({ name }) => [name, new Uint8Array(readFileSync(join(folder, name)))]));
  });

  function start(modules) {
    pd.memory.unmap(0, 2 ** 47);
    const provider = memoryRoms(modules);
    const roms = new RomRouter(provider.open("main"), [provider]);
    const sessions = { roms, memory: pd.memory, area: (objects) => pd.fitLinkerArea(objects) };
    const linker = new Linker(x86_64Machine, sessions, undefined, {});
    const tlsDescriptors = { static: 1, undefinedWeak: 2, dynamic: 3, dynamicArgument: () => 4 };
    linker.runtime = { callResolver: (address) => address, tlsDescriptors };
    linker.load();
    linker.relocate();
    return linker;
  }

  const traces = (linker) => ({
    objects: linker.objects.map(({ name }) => name),
    regions: pd.memory.regions.mappings().map(({ start, size }) => [start, size]),
    modules: linker.tls.modules.size,
  });

  function useAndClose(linker) {
    const { object } = openObject(linker, "a.so");
    const unload = () => unloadObjects(linker, closeObject(linker, object));
    try {
      const steps = [...initSteps(linker, object), ...finiSteps(linker)];
      const { address, index } = findSymbol(linker, { name: "table", within: object });
      return [
        steps.flatMap((step) => takeStep(linker, step)).length,
        exportedSymbolAt(object, address + 8) === index,
      ];
    } finally {
      unload();
    }
  }

  test("leaves nothing behind when it is closed", () => {
    const linker = start(originals);
    const before = traces(linker);
    expect(useAndClose(linker)).toEqual([2, true]);
    expect(traces(linker)).toEqual(before);
  });

  test("opens, or fails with one of our errors and leaves nothing behind, whatever bytes are changed", () => {
    const original = originals.get("a.so");
    const [text, data] = new ElfFile(new RomDataspace(original), "").loads;
    const within = ({ offset, fileSize }) =>
      fc.noBias(fc.integer({ min: offset, max: offset + fileSize - 1 }));
    const changes = fc.array(fc.tuple(fc.oneof(within(text), within(data)), fc.nat(255)), {
      minLength: 1,
      maxLength: 3,
    });
    fc.assert(
      fc.property(changes, (edits) => {
        const bytes = original.slice();
        for (const [at, value] of edits) bytes[at] = value;
        const linker = start(new Map([...originals, ["a.so", bytes]]));
        const before = traces(linker);
        let isOpen = false;
        try {
          isOpen = openObject(linker, "a.so") !== undefined;
          useAndClose(linker);
        } catch (error) {
          if (error.name !== "ElfhostError") throw error;
          if (!isOpen) expect(traces(linker)).toEqual(before);
        }
      }),
      { seed: 1, numRuns: isLong ? 2000 : 500 },
    );
  });
});
