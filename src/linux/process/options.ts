import type { Phrase } from "../../../base/phrase.js";
import type { Identity } from "../basics/identity.js";
import type { MountPoint } from "../files/virtual.js";
import type { SignalName } from "../signals/numbers.js";
import type { StandardStreams } from "../streams/host-streams.js";
import type { KernelObserver } from "./observer.js";
import type { Thread } from "./thread.js";

/** A guest has only what is handed to it here. */
export interface LinuxOptions extends StandardStreams {
  /** The guest's `argv`, its own name first. */
  readonly arguments?: readonly string[];
  readonly environment?: Readonly<Record<string, string>>;
  /** Where the guest sees its program. */
  readonly executablePath?: string;
  /** Where the guest sees the ROM folders. */
  readonly libraryFolders?: readonly string[];
  /** Called when the run begins, with a way to signal the guest. What it returns is called when the run ends. */
  readonly forwardSignals?: (send: (signal: SignalName) => void) => () => void;
  /** The guest's files. Of two mounts at one path, the later holds. `/proc` is there unless one replaces it. */
  readonly mounts?: readonly MountPoint[];
  /** Where to mount empty file systems in memory, such as `/tmp`. One of `mounts` at the same path holds. */
  readonly scratchFolders?: readonly string[];
  /** How many bytes each of them can hold. */
  readonly scratchCapacity?: number;
  /** Leaves `/dev` to `mounts`, in place of the few harmless devices that are there by default. */
  readonly mountsHaveDevices?: boolean;
  readonly workingDirectory?: string;
  readonly umask?: number;
  /** Fills an array with secure random bytes. Default: Web Crypto. */
  readonly entropy?: (into: Uint8Array) => void;
  /** A virtual clock and seeded randomness. */
  readonly deterministic?: boolean;
  readonly identity?: Identity;
  /** Hears of what the user should know and the guest survives, such as a system call that is missing. */
  readonly notice?: (message: Phrase) => void;
  readonly observer?: KernelObserver;
  /** Sees each system call before Linux does, and says whether it has served it. */
  readonly hostCall?: (thread: Thread) => boolean;
}
