// What `run`, `openLibrary` and `link` share: the road to the parent, with streams, files in memory and a way to abort.
import { ElfhostError } from "../../../base/errors.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import { toText } from "../../linux/basics/byte-string.js";
import type { OutputStream } from "../../linux/streams/host-streams.js";
import type { Kernel } from "../../linux/process/kernel.js";
import type { BootOptions } from "../../parent/boot.js";
import type { Platform } from "../platform.js";
import type { Output, RunOptions } from "../types.js";
import { bootOptionsFor, closingOnFailure, type ElfSource, UNNAMED_PROGRAM } from "./boot-options.js";
import { MemoryFiles } from "./files.js";
import { withClosing } from "./module-files.js";
import { romFolder } from "./rom-folder.js";
import { inputFrom, outputTo, type Releasable } from "./streams.js";

/** Where a guest's own loader finds the modules that are in no folder. */
const PROVIDED_FOLDER = "/rom/provided";

export interface Loaded {
  /** For `boot` or `link`. */
  readonly boot: BootOptions<ArchitectureRecord>;
  readonly files: MemoryFiles;
  /** Aborts with the error to end on: `ABORTED` for the user's signal, or what one of the streams has thrown. */
  readonly signal: AbortSignal;
  /** Gives the files in memory the kernel's clock. */
  started(kernel: Kernel | undefined): void;
  /** Closes the modules' files, and lets go of the user's streams and signal. It comes after any crash report. */
  release(): void;
}

/** Where output goes that the options do not take. */
type Outputs = Readonly<Record<"stdout" | "stderr", OutputStream>>;

function aborted(reason: unknown): ElfhostError {
  return Object.assign(new ElfhostError("ABORTED", "the guest was aborted"), { cause: reason });
}

function refuseIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw aborted(signal.reason);
}

/** The arguments have passed `checkArguments`. */
export async function loadGuest(
  source: ElfSource,
  options: RunOptions,
  platform: Platform,
  fallbacks: Outputs,
): Promise<Loaded> {
  refuseIfAborted(options.signal);
  const base = await bootOptionsFor(source, options, platform);
  return closingOnFailure(base.program, () => equip(base, options, fallbacks));
}

function equip(base: BootOptions<ArchitectureRecord>, options: RunOptions, fallbacks: Outputs): Loaded {
  const { signal } = options;
  refuseIfAborted(signal);

  const { mounts = [], libraryFolders = [], executablePath } = base.linux ?? {};
  const provided = (base.roms?.() ?? []).filter((it) => !it.openPath && !it.isSysroot);
  const shown =
    provided.length > 0 ? [{ path: PROVIDED_FOLDER, fileSystem: romFolder(provided), writable: false }] : [];
  const files = new MemoryFiles([...mounts, ...shown], options);
  const { dataspace } = base.program;
  if (executablePath === undefined) files.add(UNNAMED_PROGRAM, dataspace.view(0, dataspace.length));

  const controller = new AbortController();
  const fail = (error: unknown): void => controller.abort(error);
  const onAbort = (): void => fail(aborted(signal?.reason));
  signal?.addEventListener("abort", onAbort);
  const held: Releasable[] = [{ release: () => signal?.removeEventListener("abort", onAbort) }];
  const hold = <T extends Releasable>(stream: T): T => (held.push(stream), stream);
  const output = (given: Output | undefined): OutputStream | undefined =>
    given && hold(outputTo(given, fail));
  const { options: boot, closeFiles } = withClosing<BootOptions<ArchitectureRecord>>({
    ...base,
    linux: {
      ...base.linux,
      mounts: files.mounts,
      executablePath: executablePath ?? UNNAMED_PROGRAM,
      libraryFolders: [...shown.map(({ path }) => path), ...libraryFolders],
      workingDirectory: toText(files.start),
      stdin: options.stdin === undefined ? undefined : hold(inputFrom(options.stdin, fail)),
      stdout: output(options.stdout) ?? fallbacks.stdout,
      stderr: output(options.stderr) ?? fallbacks.stderr,
    },
  });
  const ownClock = files.now;
  return {
    boot,
    files,
    signal: controller.signal,
    started: (kernel) => void (files.now = kernel?.clock.real ?? ownClock),
    release() {
      closeFiles();
      files.now = ownClock;
      for (const it of held.splice(0)) it.release();
    },
  };
}
