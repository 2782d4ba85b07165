// The host linker for glibc programs. docs/glibc.md explains it.

import { ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { ElfFile } from "../../elf/file.js";
import type { Linker } from "../../linker/linker.js";
import { LoadedObject } from "../../linker/object.js";
import { bareName, type RomService } from "../../linker/rom.js";
import type { Architecture } from "../architecture.js";
import { type LinkSetup, LinuxLink } from "../shim/link.js";
import { type GlibcLayout, glibcVersion, layoutOf } from "./layouts.js";
import { GlibcState } from "./state.js";

export { GlibcRuntime } from "./runtime.js";

export interface Libc {
  /** For messages. */
  readonly name: string;
  /** If it is a glibc. */
  readonly version?: string;
  /** If the host can link it. */
  readonly layout?: GlibcLayout;
}

/** Which libc a program has. A libc comes with its loader, at `path`, which tells. */
export function recognise(
  program: ElfFile,
  architecture: Architecture,
  roms: RomService,
  path: string,
): Libc {
  // A cross toolchain's root may keep the loader in another folder.
  for (const name of [path, bareName(path)]) {
    try {
      const module = roms.session({ name, neededBy: program.label });
      const loader = new LoadedObject(name, new ElfFile(module.dataspace, module.path), architecture.machine);
      const layout =
        loader.file.machineName === architecture.name
          ? layoutOf(loader, architecture.glibcLayouts)
          : undefined;
      const version = layout?.version ?? glibcVersion(loader);
      if (version === undefined) break;
      const isOtherBuild = layout === undefined && knownVersions(architecture).includes(version);
      return { name: `${isOtherBuild ? "this build of " : ""}glibc ${version}`, version, layout };
    } catch (error) {
      if (!(error instanceof ElfhostError) || error.code !== "LIBRARY_NOT_FOUND") throw error;
    }
  }
  return { name: `the libc of ${printable(path)}` };
}

export function knownVersions({ glibcLayouts }: Architecture): string[] {
  return [...new Set(glibcLayouts.map(({ version }) => version))];
}

/** Loads and relocates a program or a library. The resolvers of an unknown libc find none of its loader's state. */
export function linkWithoutRunning(setup: LinkSetup): Linker {
  const link = new LinuxLink(setup);
  const { linker } = link;
  const layout = linker.interpreter && layoutOf(linker.interpreter, setup.architecture.glibcLayouts);
  // A resolver may read the stack guard, or a thread-local variable.
  if (layout === undefined) link.setUpThreadPointer();
  else new GlibcState(link, layout);
  linker.relocate();
  return linker;
}
