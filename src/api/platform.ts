// What differs between Node, a shell and a browser.
import { concerning, ElfhostError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import type { ArchitectureRecord } from "../arch/record.js";
import type { LinuxOptions } from "../linux/process/options.js";
import type { Architecture, RomModule, RomSource } from "../parent/boot.js";
import type { Mount } from "./types.js";

export interface Sysroot {
  /** Holds no links. */
  readonly path: string;
  /** The guest's paths that show it. */
  readonly shown: readonly string[];
  /** Whether the user chose it. */
  readonly given: boolean;
}

/** What a guest is handed of the host's files, by the host's paths. */
export interface Handed {
  /** Undefined for one that came as bytes. */
  readonly program: string | undefined;
  readonly sysroot: Sysroot | undefined;
  readonly mounts: readonly Mount[];
  /** The ROM folders and the preloaded files, which a Linux program's own loader has to see. */
  readonly libraryFolders: readonly string[];
  readonly libraries: readonly string[];
  readonly environment: Readonly<Record<string, string>>;
}

export interface Platform {
  /** From a path as the user has typed it to the POSIX form that all else here takes. */
  pathOf(typed: string): string;
  openFile(path: string): RomModule;
  /** Serves exactly these paths. */
  fileRoms(paths: readonly string[]): RomSource[];
  folderRoms(folder: string): RomSource;
  folderOf(path: string): string;
  /** The one given, or else the usual one if there is one. */
  findSysroot(given: string | undefined, architecture: Architecture): Sysroot | undefined;
  sysrootRoms(sysroot: Sysroot, architecture: Architecture): RomSource[];
  /** The guest's mounts and variables, and whatever else it has of the host. */
  view(handed: Handed): LinuxOptions;
  decodeBase64(text: string): Uint8Array;
  /** Settles after a turn of the event loop, sooner than a timer would. */
  nextTurn(): Promise<void>;
  canDisassemble(architecture: ArchitectureRecord): boolean;
  /** Called when all the code that a plain run needs has been loaded. */
  onLoaded?(): void;
  /** Called several times a second. It throws if the host itself is running out of memory. */
  readonly checkMemory?: (maxMemory: number | undefined) => void;
  /** Writes to the standard streams of the host's own process, if it has them. */
  writeOwn?(name: "stdout" | "stderr", bytes: Uint8Array): void;
}

function noPaths(path: string, instead: string, setting?: string): never {
  const error = new ElfhostError(
    "USAGE",
    `${printable(path)} is a path of the host, and a browser has none`,
    [["hint", instead]],
  );
  throw setting ? concerning(setting, error) : error;
}

export const browserPlatform: Platform = {
  pathOf: (typed) => typed,
  openFile: (path) => noPaths(path, "pass the file's bytes"),
  // A path to preload may still be among the guest's files.
  fileRoms: () => [],
  folderRoms: (folder) => noPaths(folder, "pass a function in `roms`, or `libraries`", "roms"),
  folderOf: (path) => noPaths(path, "pass the file's bytes"),
  findSysroot: (given) =>
    given === undefined ? undefined : noPaths(given, "pass its files in `files`", "sysroot"),
  sysrootRoms: () => [],
  view: ({ mounts, environment }) => ({
    environment,
    mounts: mounts.map(({ host }) => noPaths(host, "pass its files in `files`", "mounts")),
  }),
  decodeBase64: (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0)),
  // Timers are slowed down when they nest, and to one a second in a tab that is hidden.
  nextTurn: () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = (): void => resolve(port1.close());
      port2.postMessage(undefined);
    }),
  canDisassemble: ({ disassemblerNeedsNode }) => !disassemblerNeedsNode,
};
