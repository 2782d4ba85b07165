import { MissingError } from "../../linker/missing.js";

/** For a front end that looks on the host for what the guest could not see. */
export interface MissingLibrary {
  readonly name: string;
  readonly machine: string;
  /** The guest's folders that the search paths name. */
  readonly folders: readonly string[];
}

/** The library that an error says is missing, if it says so. */
export function missingLibraryOf(error: unknown): MissingLibrary | undefined {
  if (!(error instanceof MissingError) || error.missing.kind !== "library") return undefined;
  const { name, neededBy, folders } = error.missing;
  return { name, machine: neededBy.file.machineName, folders };
}
