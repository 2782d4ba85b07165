import { closeRoms, Closers } from "../../linux/files/roms.js";
import type { BootOptions, RomModule, RomSource } from "../../parent/boot.js";

/**
 * A large module is read on demand, so its file stays open. This gives the same options, and what closes every file
 * that has been opened through them. That comes last, after any crash report.
 */
export function withClosing<T extends BootOptions>(given: T): { options: T; closeFiles(): void } {
  const closers = new Closers();
  const keep = <M extends RomModule | undefined>(module: M): M => {
    if (module) closers.add(module.dataspace);
    return module;
  };
  const keeping = (provider: RomSource): RomSource => ({
    ...provider,
    open: (name) => keep(provider.open(name)),
    openPath: provider.openPath && ((...paths) => keep(provider.openPath?.(...paths))),
  });
  const { roms, defaultLibraries } = given;
  return {
    options: {
      ...given,
      program: keep(given.program),
      roms: roms && ((): RomSource[] => roms().map(keeping)),
      linkerImage: (name, architecture) => keep(given.linkerImage(name, architecture)),
      defaultLibraries: defaultLibraries && ((architecture) => defaultLibraries(architecture).map(keeping)),
    },
    closeFiles() {
      closers.closeAll();
      closeRoms(given.linux?.mounts ?? []);
    },
  };
}
