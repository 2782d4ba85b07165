import { ElfhostError } from "../../../base/errors.js";
import { ElfFile } from "../../elf/file.js";
import type { Linker } from "../../linker/linker.js";
import type { RomModule, RomRequest, RomService } from "../../linker/rom.js";
import { checkHeader, checkOpenable, DlFailure } from "./failures.js";
import type { GlibcLayout } from "./layouts.js";
import type { Stacks } from "./stacks.js";

/** After start-up, a file that will not do is refused in glibc's words. */
export class CheckedRoms implements RomService {
  started: { readonly linker: Linker; readonly stacks: Stacks } | undefined;

  constructor(
    private readonly roms: RomService,
    private readonly layout: GlibcLayout,
  ) {}

  session(request: RomRequest): RomModule {
    if (this.started === undefined) return this.roms.session(request);
    const { linker, stacks } = this.started;
    const module = this.search(request, linker.program.file);
    const file = new ElfFile(module.dataspace, module.path);
    // glibc cannot tell that a file is the program's.
    if (linker.objects.some(({ identity, isProgram }) => identity === module.identity && !isProgram))
      return module;
    checkOpenable(request.name, file);
    if (!this.layout.opensExecutableStacks && stacks.areTooStrictFor(file))
      throw new DlFailure(request.name, "cannot enable executable stack as shared object requires", "EINVAL");
    return module;
  }

  private search(request: RomRequest, program: ElfFile): RomModule {
    let otherClass: number | undefined;
    const objection = (found: RomModule): string | undefined => {
      const { wordBytes } = checkHeader(found).layout;
      if (wordBytes !== program.layout.wordBytes) otherClass = 8 * wordBytes;
      return request.objection?.(found);
    };
    try {
      return this.roms.session({ ...request, objection });
    } catch (error) {
      const isMissing = error instanceof ElfhostError && error.code === "LIBRARY_NOT_FOUND";
      throw isMissing && otherClass
        ? new DlFailure(request.name, `wrong ELF class: ELFCLASS${otherClass}`)
        : error;
    }
  }
}
