import fc from "fast-check";
import { readFileSync } from "node:fs";
import { AddressSpace } from "../../memory/address-space.js";
import { RomDataspace } from "../../memory/dataspace.js";
import { isLong } from "../../tests/support/depth.js";
import { projectPath } from "../../tests/support/toolchain.js";
import { architecture as riscv64 } from "../arch/riscv/riscv64.js";
import { x86_64Machine } from "../arch/x86-64/relocations.js";
import { ElfFile } from "../elf/file.js";
import { initSteps, takeStep } from "./init-order.js";
import { Linker } from "./linker.js";
import { LinkerArea } from "./loading/area.js";
import { place } from "./loading/placement.js";
import { LoadedObject } from "./object.js";

const memory = new AddressSpace();

describe.each([
  ["riscv64", riscv64.machine, 58],
  ["x86-64", x86_64Machine, 37],
])("on %s", (architecture, machine, irelative) => {
  const read = (name) => new Uint8Array(readFileSync(projectPath("roms", architecture, name)));
  const originals = {
    binary: read("demo"),
    "greeter.lib.so": read("greeter.lib.so"),
    "primes.lib.so": read("primes.lib.so"),
  };
  const imageFile = new ElfFile(new RomDataspace(read("ld.lib.so")), "ld.lib.so");

  /** Links the demo, with some of its modules replaced. Any unknown name gets primes.lib.so. */
  function link(replaced, settings = {}) {
    memory.unmap(0, 2 ** 47);
    const modules = new Map(Object.entries({ ...originals, ...replaced }));
    const session = ({ name }) => ({
      path: name,
      dataspace: new RomDataspace(modules.get(name) ?? modules.get("primes.lib.so")),
    });
    const area = new LinkerArea(memory, 0x1000_0000, 0x100_0000);
    const image = new LoadedObject("ld.lib.so", imageFile, { addressLimit: 2 ** 47 });
    place([image], area);
    const linker = new Linker(machine, { roms: { session }, memory, area }, image, settings);
    linker.runtime = { trampoline: 0 };
    linker.load();
    linker.relocate();
    return initSteps(linker).filter((step) => takeStep(linker, step).length > 0);
  }

  test.each([
    [
      "r_offset",
      0,
      0x10,
      "binary is damaged: r_offset (0x8 bytes at 0x10) lies outside the writable segments",
    ],
    ["the symbol", 12, 9999, "binary is damaged: r_info names symbol 9999"],
    [
      "an unknown type",
      8,
      200,
      `binary: r_info has type 200, which is no dynamic relocation of ${architecture}`,
    ],
    ["a resolver that nobody can run", 8, irelative, "binary uses an IFUNC"],
  ])("a relocation is checked for %s", (_, offset, value, message) => {
    const binary = originals.binary.slice();
    const { dynamic } = new LoadedObject("", new ElfFile(new RomDataspace(binary), ""), {
      addressLimit: 2 ** 47,
    });
    new DataView(binary.buffer).setUint32(dynamic.get("RELA") + offset, value, true);
    expect(() => link({ binary })).toThrow(message);
  });

  test("whatever bytes of a module are changed, linking succeeds or gives one of our errors", () => {
    expect(link({}).map(({ object }) => object.name)).toEqual(["primes.lib.so", "greeter.lib.so"]);
    // The headers and tables are at the start of each file, and the dynamic section is just below 4 KiB.
    const offset = fc.oneof(fc.nat(0x600), fc.integer({ min: 0xe00, max: 0xfff }));
    const changes = fc.array(fc.tuple(fc.noBias(offset), fc.nat(255)), { minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(
        fc.constantFrom(...Object.keys(originals)),
        changes,
        fc.boolean(),
        (name, edits, bindNow) => {
          const bytes = originals[name].slice();
          for (const [at, value] of edits) bytes[at] = value;
          try {
            link({ [name]: bytes }, { bindNow });
          } catch (error) {
            if (error.name !== "ElfhostError") throw error;
          }
        },
      ),
      { seed: 1, numRuns: isLong ? 2000 : 500 },
    );
  });
});
