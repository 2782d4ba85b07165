// glibc's words for what goes wrong in `dlopen` and `dlsym`. Programs print them, and some look for phrases in them.

import { ElfhostError } from "../../../base/errors.js";
import { ET } from "../../elf/constants.js";
import { ElfFile } from "../../elf/file.js";
import { FileLimitError } from "../../elf/limits.js";
import { MissingError } from "../../linker/missing.js";
import { DynamicSection } from "../../elf/dynamic.js";
import { StaticTlsError } from "../../linker/relocation/relocate-tls.js";
import type { RomModule } from "../../linker/rom.js";
import { type ErrorName, SystemError } from "../../linux/basics/errno.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import { EndedInResolver } from "../shim/resolver.js";
import type { LinkMaps } from "./link-maps.js";

const ELF_HEADER_SIZE = 64;

/** `dlerror` shows it as `object: message: strerror(code)`. */
export class DlFailure {
  constructor(
    readonly object: string,
    readonly message: string,
    readonly code?: ErrorName,
  ) {}
}

/** Throws for a file that cannot be a library. One for another machine passes, as the search then goes on. */
export function checkHeader({ dataspace, path }: RomModule): ElfFile {
  if (dataspace.length < ELF_HEADER_SIZE) throw new DlFailure(path, "file too short");
  try {
    return new ElfFile(dataspace, path);
  } catch (error) {
    const isNoElf = error instanceof ElfhostError && error.code === "NOT_ELF";
    throw isNoElf ? new DlFailure(path, "invalid ELF header") : error;
  }
}

/** Throws for an ELF file that `dlopen` refuses. `name` is what it was asked for by. */
export function checkOpenable(name: string, file: ElfFile): void {
  if (file.type === ET.EXEC) throw new DlFailure(name, "cannot dynamically load executable");
  if (file.type !== ET.DYN) throw new DlFailure(file.path, "only ET_DYN and ET_EXEC can be loaded");
  if (file.isDebugFile) throw new DlFailure(name, "object file has no dynamic section");
  const dynamic = new DynamicSection(file);
  if (dynamic.hasFlag1("PIE"))
    throw new DlFailure(name, "cannot dynamically load position-independent executable");
  if (dynamic.hasFlag1("NOOPEN")) throw new DlFailure(name, "shared object cannot be dlopen()ed");
}

/** Throws again what is no news for the guest, but the end of the run. */
export function failureOf(error: unknown, linkMaps: LinkMaps, linux: LinuxProcess): DlFailure {
  if (error instanceof DlFailure) return error;
  if (error instanceof FileLimitError) return new DlFailure("", error.message, "ENOMEM");
  if (error instanceof SystemError) return new DlFailure("", "cannot map the shared object", error.code);
  if (error instanceof StaticTlsError)
    return new DlFailure(error.object.file.path, "cannot allocate memory in static TLS block");
  if (!(error instanceof MissingError)) {
    const endsRun =
      error instanceof EndedInResolver || !(error instanceof ElfhostError) || error.code === "LIMIT_REACHED";
    if (endsRun) throw error;
    return new DlFailure("", error.message);
  }
  const { missing } = error;
  const asker = linkMaps.nameOf(missing.neededBy);
  switch (missing.kind) {
    case "library": {
      const code = missing.name.includes("/") ? whyUnreadable(missing.name, linux) : "ENOENT";
      return new DlFailure(
        missing.name,
        code === "EISDIR" ? "cannot read file data" : "cannot open shared object file",
        code,
      );
    }
    case "symbol": {
      const version = missing.version === undefined ? "" : `, version ${missing.version}`;
      return new DlFailure(asker, `undefined symbol: ${missing.name}${version}`);
    }
    case "version":
      return new DlFailure(
        missing.library.file.path,
        `version \`${missing.name}' not found (required by ${asker})`,
      );
  }
}

/** glibc takes a file for another machine as not being there. */
function whyUnreadable(path: string, linux: LinuxProcess): ErrorName {
  try {
    linux.openRom(path);
    return "ENOENT";
  } catch (error) {
    if (error instanceof SystemError) return error.code;
    throw error;
  }
}
