import type { Phrase } from "../../base/phrase.js";
import type { AddressSpace } from "../../memory/address-space.js";
import type { searchFolders } from "./loading/search-path.js";
import type { MissingError } from "./missing.js";
import type { LinkObserver } from "./observer.js";

export interface LinkerSettings {
  /** Bind every jump slot at once, and not at its first call. */
  readonly bindNow?: boolean;
  /** Libraries that come right after the program in the lookup order. */
  readonly preload?: readonly string[];
  /** The value of `LD_PRELOAD`. Its libraries follow those of `preload`, and a missing one is only a warning. */
  readonly ldPreload?: string;
  /** The value of `LD_LIBRARY_PATH`. */
  readonly ldLibraryPath?: string;
  /** Where to look first for a library, if not in glibc's order. */
  readonly searchFolders?: typeof searchFolders;
  /** Load biases, by the name that an object is needed by. The program is `binary`, or its file's name. */
  readonly bases?: ReadonlyMap<string, number>;
  /** Whether it is an error for `construct` to return with static constructors pending. Default: true. */
  readonly checkCtors?: boolean;
  /** In bytes. Default: 350 MiB for a component, and what a Linux program needs. */
  readonly areaSize?: number;
  /** Takes a report of ROM requests, the linker area and lazy bindings: one printable line, without its end. */
  readonly verbose?: (line: Phrase) => void;
  /** Takes what glibc's loader would warn of and survive, as a printable line. */
  readonly warn?: (line: string) => void;
  /** Takes each missing library, symbol and version in place of an exception, and the link goes on without it. */
  readonly onMissing?: (error: MissingError) => void;
  /** Gives the address of a function that fails with `error`, in place of one that a host-made library lacks. */
  readonly standIn?: (error: MissingError, memory: AddressSpace) => number;
  readonly observer?: LinkObserver;
}

/** The settings, with what glibc's loader would take from a program's environment. */
export function withEnvironment(
  settings: LinkerSettings,
  environment: Readonly<Record<string, string | undefined>> = {},
): LinkerSettings {
  return {
    ...settings,
    bindNow: settings.bindNow || Boolean(environment.LD_BIND_NOW),
    ldPreload: environment.LD_PRELOAD,
    ldLibraryPath: environment.LD_LIBRARY_PATH,
  };
}
