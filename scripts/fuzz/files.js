// Damages one file of a scene, and takes it down one of the roads that a user's file can take.
import { AddressSpace } from "../../dist/memory/address-space.js";
import { RomDataspace } from "../../dist/memory/dataspace.js";
import { bootOptionsFor } from "../../dist/src/api/load/boot-options.js";
import { withClosing } from "../../dist/src/api/load/module-files.js";
import { architectures } from "../../dist/src/arch/index.js";
import { findSymbols } from "../../dist/src/debug/symbols/find.js";
import { describeInspection, inspect } from "../../dist/src/debug/link/inspection.js";
import { describeLinkMap, linkMapOf } from "../../dist/src/debug/link/link-map.js";
import { sourceLineAt } from "../../dist/src/debug/symbols/source-lines.js";
import { jsonLines } from "../../dist/src/debug/text.js";
import { ElfFile } from "../../dist/src/elf/file.js";
import { ElfhostError, openLibrary, run } from "../../dist/src/index.js";
import { initSteps, takeStep } from "../../dist/src/linker/init-order.js";
import { Linker } from "../../dist/src/linker/linker.js";
import { LinkerArea } from "../../dist/src/linker/loading/area.js";
import { LoadedObject } from "../../dist/src/linker/object.js";
import { nodePlatform } from "../../dist/src/node/platform.js";
import { link } from "../../dist/src/parent/boot.js";
import { buildFixtures, scene32, scenes } from "./files/fixtures.js";
import { mutate, partsOf } from "./files/mutate.js";
import { relatives32 } from "./files/relatives32.js";

const LIMITS = { maxInstructions: 500_000, maxMemory: 64 * 2 ** 20, timeoutSeconds: 5, deterministic: true };
const SILENT = { stdout() {}, stderr() {} };
/** These would blame the user or elfhost for what is the file's fault. */
const WRONG_CODES = ["USAGE", "REGION_CONFLICT", "DISPOSED", "BAD_ADDRESS"];

const endOf = ({ signal, report }) => {
  if (report?.includes("no report:")) throw new Error(report);
  return signal ?? "exited";
};

/** Each takes a scene's program and libraries, with `victim` among them, and gives an outcome. */
const roads = {
  /** Then all that a debugger would read, without a guest. */
  async inspect({ victim }) {
    const file = new ElfFile(new RomDataspace(victim), "victim");
    const inspection = await inspect(file, architectures);
    Array.from([...describeInspection(inspection), ...jsonLines(inspection)]);
    if (inspection.parent.kind === "refused") return "refused";
    const object = new LoadedObject("victim", file, { addressLimit: 2 ** 47 });
    for (const { address } of findSymbols([object], "fetch(int)")) object.symbolAt(Number(address));
    object.symbolAt(file.entry);
    sourceLineAt(object, file.entry);
    return "read";
  },

  /** A library is linked on its own, which is quicker than with a libc. */
  async link({ victim, libraries }) {
    const { options, closeFiles } = withClosing(
      await bootOptionsFor(victim, { ...LIMITS, libraries }, nodePlatform),
    );
    try {
      const linker = link(options);
      Array.from(describeLinkMap(linkMapOf(linker)));
      linker.memory.release();
      return "linked";
    } finally {
      closeFiles();
    }
  },

  /** The parent refuses a 32-bit file, so this road goes to the linker itself. */
  link32({ program, libraries, abi32 }) {
    const session = ({ name }) => {
      const bytes = new Map(Object.entries({ ...libraries, binary: program })).get(name);
      if (bytes === undefined) throw new ElfhostError("LIBRARY_NOT_FOUND", "no such library");
      return { path: name, dataspace: new RomDataspace(bytes) };
    };
    const memory = new AddressSpace();
    try {
      const area = new LinkerArea(memory, 0x4000_0000, 0x1000_0000);
      const linker = new Linker(abi32, { roms: { session }, memory, area }, undefined, {});
      linker.runtime = {
        callResolver: (address) => address,
        tlsDescriptors: { static: 1, undefinedWeak: 2 },
      };
      linker.load();
      linker.relocate();
      for (const step of initSteps(linker)) takeStep(linker, step);
      return "linked";
    } finally {
      memory.release();
    }
  },

  /** Each scene crashes, and so has its report. */
  run: async ({ program, libraries }) => endOf(await run(program, { ...LIMITS, libraries })),

  execve: async ({ program, libraries, launcher }) =>
    endOf(await run(launcher, { ...LIMITS, libraries, files: { "/victim": program } })),

  async call({ victim, libraries }) {
    const library = await openLibrary(victim, { ...LIMITS, ...SILENT, libraries });
    try {
      library.function("i32 fetch(ptr)")(library.symbol("copied"));
      return "returned";
    } finally {
      library.dispose();
    }
  },
};

/** In cases out of a hundred. A run costs as much as a hundred inspections. */
const SHARES = { inspect: 55, link: 25, link32: 8, run: 9, execve: 1, call: 2 };

export async function prepare(target) {
  const files = buildFixtures(target);
  const parts = new Map([...files].map(([name, bytes]) => [name, partsOf(bytes)]));
  const draw = Object.entries(SHARES).flatMap(([road, share]) => Array(share).fill(road));
  // A scene that stopped early even when it is whole would test little.
  for (const scene of scenes) {
    const end = await roads.run(cast(scene, files));
    if (end !== "SIGSEGV") throw new Error(`${scene.program} has ${end}`);
  }
  const abi32 = (await architectures.named(relatives32[target.name].name)).machine;
  roads.link32({ ...cast(scene32, files), abi32 });
  return { files, parts, draw, abi32 };
}

function cast(scene, files) {
  const libraries = Object.fromEntries(scene.libraries.map((name) => [name, files.get(name)]));
  return { program: files.get(scene.program), libraries, launcher: files.get("launcher") };
}

function sceneFor(road, random) {
  if (road === "call") return scenes.at(-1);
  if (road === "link32") return scene32;
  return random.pick(road === "inspect" ? [...scenes, scene32] : scenes);
}

export async function attempt({ files, parts, draw, abi32 }, random) {
  const road = random.pick(draw);
  const scene = sceneFor(road, random);
  const name = random.pick(road === "call" ? scene.libraries : [scene.program, ...scene.libraries]);
  const { all, loaded } = parts.get(name);
  const victim = mutate(
    files.get(name),
    road === "inspect" || (road === "run" && random.chance(0.5)) ? all : loaded,
    random,
  );
  try {
    return `${road}: ${await roads[road]({ ...cast(scene, new Map(files).set(name, victim)), victim, abi32 })}`;
  } catch (error) {
    if (!(error instanceof ElfhostError) || WRONG_CODES.includes(error.code)) throw error;
    return `${road}: ${error.code}`;
  }
}
