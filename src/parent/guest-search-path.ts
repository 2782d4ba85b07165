// A guest's own loader has no last resort. The program's folder can only join its `LD_LIBRARY_PATH`, ahead of the
// system's folders. So the host tries the search first, and adds no more than the program turns out to need.
import { ElfhostError } from "../../base/errors.js";
import { ElfFile } from "../elf/file.js";
import { LibraryFinder } from "../linker/loading/dependencies.js";
import { Linker } from "../linker/linker.js";
import { LoadedObject } from "../linker/object.js";
import { BINARY, type RomModule, type RomRequest, type RomService } from "../linker/rom.js";
import { withEnvironment } from "../linker/settings.js";
import type { LinkSetup } from "./shim/link.js";

const SHARED_LIBRARY = /\.so(\.\d+)*$/;

/** Serves the modules, and notes which of them need the program's folder. */
class Trial implements RomService {
  needsHome = false;
  /** Whether the program's folder would hide a library that the loader finds elsewhere. */
  hasStray = false;
  /** The folders in which the other libraries were found. */
  readonly used = new Set<string>();

  constructor(private readonly setup: LinkSetup) {}

  session(request: RomRequest): RomModule {
    const { roms, files } = this.setup;
    if (request.name === BINARY || request.name.includes("/")) return roms.session(request);
    const home = files.programFolder;
    const plain = { ...request, noProgramFolder: true };
    const found = unlessRefused(() => roms.session(plain));
    if (found === undefined) {
      const module = roms.session({ ...plain, folders: [home] });
      this.needsHome = true;
      return module;
    }
    const folder = found.searchFolder;
    if (folder === undefined || files.open(`${home}/${request.name}`)?.identity === found.identity)
      return found;
    this.used.add(folder);
    this.hasStray ||= files.has(`${home}/${request.name}`);
    return found;
  }
}

/** What is wrong with a library is for the guest's loader to say. */
function unlessRefused<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    if (error instanceof ElfhostError) return undefined;
    throw error;
  }
}

function importsDlopen(object: LoadedObject): boolean {
  for (const index of object.imports()) if (object.dynamic.symbols.name(index) === "dlopen") return true;
  return false;
}

/** The folders to put after `libraryPath`: none, or the program's with those that have to stay ahead of it. */
export function lastResortFolders(setup: LinkSetup, libraryPath: string): string[] {
  const { architecture, pd, linux, files } = setup;
  const home = files.programFolder;
  // The variable cannot hold such a name.
  if (/[;:]/.test(home)) return [];

  const trial = new Trial(setup);
  const linker = new Linker(
    architecture.machine,
    { roms: trial, memory: pd.memory, area: (objects) => pd.fitLinkerArea(objects) },
    undefined,
    {
      ...withEnvironment(setup.settings, linux.options.environment),
      ldLibraryPath: libraryPath,
      warn: undefined,
      onMissing: () => undefined,
    },
  );
  unlessRefused(() => {
    const module = trial.session({ name: BINARY, neededBy: "the linker" });
    const program = new LoadedObject(
      BINARY,
      new ElfFile(module.dataspace, module.path),
      architecture.machine,
      module,
    );
    const finder = new LibraryFinder(linker, program);
    const { scope } = finder.findAtStart();
    if (!trial.needsHome && !scope.some(importsDlopen)) return;
    // Any of the others may be opened later.
    for (const name of files.list(home).filter((name) => SHARED_LIBRARY.test(name)))
      unlessRefused(() => finder.withNeeds([finder.find(name, program, undefined)]));
  });
  if (!trial.needsHome) return [];
  if (!trial.hasStray) return [home];

  const system = files.libraryFolders(false);
  const given = libraryPath.split(/[;:]/);
  const used = [...trial.used].filter((folder) => !given.includes(folder));
  return [...used.filter((it) => !system.includes(it)), ...system.filter((it) => used.includes(it)), home];
}
