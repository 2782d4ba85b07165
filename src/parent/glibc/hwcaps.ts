// Below each folder of a search, glibc first tries subfolders with builds for the CPU. `ld.so --help` lists them.

/** What glibc calls the abilities of our CPU. */
export interface Hwcaps {
  /** The folders in `glibc-hwcaps` whose code it can run, the best first. */
  readonly levels: readonly string[];
  /** The names that the older scheme nests below `tls`: the platform, and then each hwcap bit that counts. */
  readonly legacy: readonly string[];
}

/** The minor versions of glibc 2 that brought `glibc-hwcaps`, and that dropped the older scheme. */
const FIRST_WITH_LEVELS = 33;
const FIRST_WITHOUT_LEGACY = 37;

/** In glibc's order. A `version` such as `2.36` is that of the loader; the default is the newest. */
export function hwcapSubfolders({ levels, legacy }: Hwcaps, version?: string): string[] {
  const minor = version === undefined ? Infinity : Number(version.split(".")[1]);
  const nested = minor < FIRST_WITHOUT_LEGACY ? selections(["tls", ...legacy]) : [];
  return [
    ...(minor < FIRST_WITH_LEVELS ? [] : levels.map((level) => `glibc-hwcaps/${level}`)),
    ...new Set(nested.map((names) => names.join("/")).filter(Boolean)),
  ];
}

/** Each way to leave some names out. Those that keep the first name come first. */
function selections(names: readonly string[]): string[][] {
  if (names.length === 0) return [[]];
  const rest = selections(names.slice(1));
  return [...rest.map((others) => [names[0], ...others]), ...rest];
}
