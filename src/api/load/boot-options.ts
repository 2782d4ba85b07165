// The one road from a source and its options to the parent. The API and the command line both take it.
import { concerning, ElfhostError } from "../../../base/errors.js";
import { inApiWords, type Phrase } from "../../../base/phrase.js";
import { printable } from "../../../base/text.js";
import { RomDataspace } from "../../../memory/dataspace.js";
import { alignUp } from "../../../memory/page.js";
import { architectures } from "../../arch/index.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import { ElfFile } from "../../elf/file.js";
import type { Architecture, BootOptions, RomModule, RomSource } from "../../parent/boot.js";
import { hwcapSubfolders } from "../../parent/glibc/hwcaps.js";
import { RomRouter } from "../../parent/rom.js";
import { isBytes } from "../bytes.js";
import type { Platform } from "../platform.js";
import type { LoadOptions, RunOptions } from "../types.js";
import { firmwareOptions } from "./firmware.js";

/** A library to look for as the linker would, such as `libm.so.6`. */
export interface NamedLibrary {
  readonly name: string;
  readonly architecture: Architecture;
}

/** A path of the host's, a file's bytes, or a name. */
export type ElfSource = string | Uint8Array | NamedLibrary;

/** The options of `run`, and those that are not public. */
export interface StartOptions extends RunOptions {
  /** In bytes. */
  readonly linkerAreaSize?: number;
  /** False lets a component return with static constructors pending. */
  readonly checksConstructors?: boolean;
  /** Hears of ROM requests, the linker area and lazy bindings, a line at a time. */
  readonly onLinkerReport?: (line: Phrase) => void;
  /** In place of `onNotice`, for a front end that has its own words. */
  readonly onNoticePhrase?: (message: Phrase) => void;
}

export type FileOpener = Pick<Platform, "pathOf" | "openFile">;

/** Where the guest sees a program that came as bytes. */
export const UNNAMED_PROGRAM = "/binary";

/** A copy, which the caller cannot change under the guest. */
function moduleOf(path: string, bytes: Uint8Array): RomModule {
  return { path, dataspace: new RomDataspace(new Uint8Array(bytes)) };
}

/** Asks `provide` once for each name that it has. */
function providedRoms(location: string, provide: (name: string) => unknown): RomSource {
  const known = new Map<string, RomModule>();
  return {
    location,
    open(name) {
      if (known.has(name)) return known.get(name);
      const bytes = provide(name);
      if (bytes === undefined) return undefined;
      if (!isBytes(bytes)) {
        const error = new ElfhostError("USAGE", `${location} gave no Uint8Array for ${printable(name)}`, [
          ["hint", "a provider returns the bytes at once, or undefined"],
        ]);
        throw concerning("roms", error);
      }
      return known.set(name, moduleOf(name, bytes)).get(name);
    },
  };
}

const isText = (value: unknown): value is string => typeof value === "string";
const preloadedPaths = ({ preload = [] }: LoadOptions): string[] => preload.filter((it) => it.includes("/"));

export function openSource(source: string | Uint8Array, platform: FileOpener): RomModule {
  return isText(source) ? platform.openFile(platform.pathOf(source)) : moduleOf(UNNAMED_PROGRAM, source);
}

function withPosixPaths(options: StartOptions, { pathOf }: Platform): StartOptions {
  const { roms, preload, mounts, sysroot } = options;
  return {
    ...options,
    roms: roms?.map((place) => (isText(place) ? pathOf(place) : place)),
    preload: preload?.map(pathOf),
    mounts: mounts?.map((mount) => ({ ...mount, host: pathOf(mount.host) })),
    sysroot: sysroot && pathOf(sysroot),
  };
}

/** All but the program's folder and the sysroot, in search order. */
function handedRoms(options: LoadOptions, platform: Platform): RomSource[] {
  const files = new Map(Object.entries(options.libraries ?? {}).filter(([, it]) => isBytes(it)));
  return [
    ...platform.fileRoms(preloadedPaths(options)),
    ...(files.size > 0 ? [providedRoms("libraries", (name) => files.get(name))] : []),
    ...(options.roms ?? []).map((place, index) =>
      isText(place) ? platform.folderRoms(place) : providedRoms(`roms[${index}]`, place),
    ),
  ];
}

function rootRoms(platform: Platform, given: string | undefined, wanted: Architecture): RomSource[] {
  const root = platform.findSysroot(given, wanted);
  return root === undefined ? [] : platform.sysrootRoms(root, wanted);
}

function findLibrary({ name, architecture }: NamedLibrary, providers: readonly RomSource[]): RomModule {
  const subfolders = hwcapSubfolders(architecture.hwcaps);
  return new RomRouter(moduleOf(name, new Uint8Array(0)), providers, { subfolders }).session({
    name,
    neededBy: "the host",
    objection({ dataspace, path }) {
      const { machineName } = new ElfFile(dataspace, path);
      return machineName === architecture.name ? undefined : `is ${machineName}, not ${architecture.name}`;
    },
  });
}

/** Runs a step of loading. If that fails, no guest will come to close the program's file, so this does. */
export async function closingOnFailure<T>({ dataspace }: RomModule, step: () => T | Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    dataspace.closer?.();
    throw error;
  }
}

/** The options have been checked. Streams and files in memory are `guest.ts`'s to add. */
export async function bootOptionsFor(
  source: ElfSource,
  typed: StartOptions,
  platform: Platform,
): Promise<BootOptions<ArchitectureRecord>> {
  const options = withPosixPaths(typed, platform);
  const handed = handedRoms(options, platform);
  const program =
    isText(source) || isBytes(source)
      ? openSource(source, platform)
      : findLibrary(source, [...handed, ...rootRoms(platform, options.sysroot, source.architecture)]);
  const loaded = await closingOnFailure(program, () => optionsAround(program, handed, options, platform));
  platform.onLoaded?.();
  return loaded;
}

async function optionsAround(
  program: RomModule,
  handed: readonly RomSource[],
  options: StartOptions,
  platform: Platform,
): Promise<BootOptions<ArchitectureRecord>> {
  const hostPath = program.identity === undefined ? undefined : program.path;
  const file = new ElfFile(program.dataspace, program.path);
  const architecture = await architectures.of(file);
  const { images } = await import("#images");
  const { timeoutSeconds, maxInstructions, maxMemory, linkerAreaSize, onNotice } = options;
  const { checkMemory } = platform;
  return {
    program,
    architecture,
    ...(await firmwareOptions(file, architecture, options)),
    architectures,
    linkedBy: options.linker,
    engine: options.engine,
    limits: {
      timeoutSeconds,
      maxInstructions,
      maxMemory,
      checkHost: checkMemory && ((): void => checkMemory(maxMemory)),
    },
    linker: {
      bindNow: options.bindNow,
      checkCtors: options.checksConstructors,
      areaSize: linkerAreaSize && alignUp(linkerAreaSize),
      verbose: options.onLinkerReport,
      preload: options.preload,
      bases: new Map(Object.entries(options.bases ?? {}).map(([name, base]) => [name, Number(base)])),
    },
    linkerImage: (name, wanted) =>
      moduleOf(`roms/${wanted.name}/${name}`, platform.decodeBase64(images[`${wanted.name}/${name}`])),
    defaultLibraries: (other) => rootRoms(platform, undefined, other),
    roms() {
      const own =
        hostPath === undefined
          ? []
          : [{ ...platform.folderRoms(platform.folderOf(hostPath)), isProgramFolder: true }];
      const isNew = ({ location }: RomSource): boolean => !handed.some((it) => it.location === location);
      return [...handed, ...own.filter(isNew), ...rootRoms(platform, options.sysroot, architecture)];
    },
    linux: {
      ...platform.view({
        program: hostPath,
        sysroot: platform.findSysroot(options.sysroot, architecture),
        mounts: options.mounts ?? [],
        libraryFolders: options.roms?.filter(isText) ?? [],
        libraries: preloadedPaths(options),
        environment: options.env ?? {},
      }),
      arguments: [program.path, ...(options.args ?? [])],
      deterministic: options.deterministic,
      scratchCapacity: maxMemory,
      notice: options.onNoticePhrase ?? (onNotice && ((message): void => onNotice(inApiWords(message)))),
    },
  };
}
