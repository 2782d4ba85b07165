import type { LinkSetup } from "../shim/link.js";
import { muslMachine, muslSearchFolders, RomsWithLibcAliases } from "./rules.js";

export { MuslFiles, muslOf } from "./rules.js";
export { MuslRuntime } from "./runtime.js";

export const MUSL_SHIM = "musl-shim.so";

/** Makes the linker search and relocate as the musl at the path `loader` would. */
export function byMuslRules(setup: LinkSetup, loader: string): LinkSetup {
  const { architecture, roms, settings } = setup;
  return {
    ...setup,
    architecture: { ...architecture, machine: muslMachine(architecture.machine) },
    roms: new RomsWithLibcAliases(roms, loader),
    settings: { ...settings, searchFolders: muslSearchFolders },
  };
}
