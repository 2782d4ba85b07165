import { type Detail, ElfhostError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import { BINARY, type RomModule, type RomRequest, type RomService } from "../linker/rom.js";
import { RomDataspace } from "../../memory/dataspace.js";

export type { RomModule };

/** One place to look for ROM modules, such as a folder. */
export interface RomProvider {
  /** What an error lists as searched. */
  readonly location: string;
  /** Undefined if there is no such module here. `name` comes from a file: it may hold `/` and `..`. */
  open(name: string): RomModule | undefined;
}

export function memoryRoms(modules: ReadonlyMap<string, Uint8Array>): RomProvider {
  return {
    location: "memory",
    open(name) {
      const bytes = modules.get(name);
      return bytes && { path: name, dataspace: new RomDataspace(bytes) };
    },
  };
}

/** The parent's routing: `binary` is the dataspace that it kept, and any other name goes to the providers. */
export class RomRouter implements RomService {
  constructor(
    private readonly binary: RomModule,
    private readonly providers: readonly RomProvider[],
    private readonly verbose?: (line: string) => void,
  ) {}

  session(request: RomRequest): RomModule {
    const module = request.name === BINARY ? this.binary : this.search(request);
    this.verbose?.(`ROM ${printable(request.name)} for ${request.neededBy}: ${printable(module.path)}`);
    return module;
  }

  private search({ name, neededBy, objection }: RomRequest): RomModule {
    const skipped: Detail[] = [];
    for (const provider of this.providers) {
      const module = provider.open(name);
      if (module === undefined) continue;
      const reason = objection?.(module);
      if (reason === undefined) return module;
      skipped.push(["skipped", `${printable(module.path)} ${reason}`]);
    }
    const searched = this.providers.map(({ location }) => printable(location)).join(", ");
    throw new ElfhostError("LIBRARY_NOT_FOUND", `${printable(name)} not found (needed by ${neededBy})`, [
      ["searched", searched || "nowhere"],
      ...skipped,
      ["hint", "pass --sysroot DIR or --rom DIR"],
    ]);
  }
}
