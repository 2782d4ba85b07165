// The host functions of one guest: how they get into it. calls.ts serves their calls, and
// docs/host-functions.md is the manual.
import { ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import { ElfFile } from "../../elf/file.js";
import type { BootOptions } from "../../parent/boot.js";
import { hostImage } from "../../parent/host-image.js";
import type { Program } from "../../parent/program.js";
import type { RomSource } from "../../parent/rom.js";
import { kindToLink } from "../../parent/start-up.js";
import type { CallbackAddress } from "../calls/callee.js";
import type { LinkedGuest, LoadOptions } from "../types.js";
import { HostCalls } from "./calls.js";
import { definitionOf, labelOf } from "./definition.js";

/** The preloaded library that holds `functions`. */
const FUNCTIONS_IMAGE = "host-functions.so";

/** Make one for each guest, boot with what `install` gives, and `connect` before any guest code runs. */
export class HostFunctions {
  private readonly calls = new HostCalls();
  /** Each library's functions: their numbers, by their names. */
  private readonly libraries = new Map<string, ReadonlyMap<string, number>>();

  /** It leaves alone those of `libraries` that are bytes. */
  constructor({ functions = [], libraries = {} }: Pick<LoadOptions, "functions" | "libraries">) {
    if (!Array.isArray(functions))
      throw new ElfhostError("USAGE", "functions must be an array of host functions");
    if (functions.length > 0) this.libraries.set(FUNCTIONS_IMAGE, this.number(functions, "functions"));
    for (const [name, members] of Object.entries(libraries))
      if (Array.isArray(members))
        this.libraries.set(name, this.number(members, `the library ${printable(name)}`));
  }

  install(options: BootOptions<ArchitectureRecord>): BootOptions<ArchitectureRecord> {
    const { calls, libraries } = this;
    const { architecture, linker, program } = options;
    const served: BootOptions<ArchitectureRecord> = {
      ...options,
      linux: { ...options.linux, hostCall: (thread) => calls.serveThread(thread) },
      componentHostCall: (component) => calls.serveComponent(component),
    };
    if (libraries.size === 0) return served;

    const file = new ElfFile(program.dataspace, program.path);
    if (libraries.has(FUNCTIONS_IMAGE) && kindToLink(file) === "static")
      throw new ElfhostError(
        "USAGE",
        `${file.label} is static, so it imports nothing that functions could supply`,
        [["hint", "link it dynamically, or set a code hook on the function in onStart"]],
      );
    if (options.linkedBy === "guest")
      throw new ElfhostError("USAGE", 'host functions need the host\'s linker, not linker: "guest"');

    const provider: RomSource = {
      location: "host functions",
      isFirst: true,
      open(name) {
        const functions = libraries.get(name);
        if (functions) return hostImage(name, { functions }, architecture);
        // Where the stack guard is not in the thread's header, a library needs glibc's loader for this one variable.
        if (libraries.has("libc.so.6") && architecture.glibcLoader.endsWith(`/${name}`))
          return hostImage(name, { functions: new Map(), variables: ["__stack_chk_guard"] }, architecture);
        return undefined;
      },
    };
    return {
      ...served,
      linkedBy: "host",
      roms: () => [provider, ...(options.roms?.() ?? [])],
      linker: {
        ...linker,
        preload: [...(libraries.has(FUNCTIONS_IMAGE) ? [FUNCTIONS_IMAGE] : []), ...(linker?.preload ?? [])],
        standIn: (error, memory) => calls.failingStub(error, memory, architecture),
      },
    };
  }

  /** `running` gives an implementation its `guest`: that of the process which is on the CPU. */
  connect({ architectures }: Program, running: () => LinkedGuest): void {
    this.calls.run = { architectures, runningGuest: running };
  }

  /** Where the guest on `cpu` can call each host function. That is the same each time. */
  addressesOn(cpu: Cpu): CallbackAddress {
    return (value) => this.calls.addressOf(value, cpu);
  }

  private number(members: readonly unknown[], owner: string): Map<string, number> {
    const numbers = new Map<string, number>();
    for (const member of members) {
      const definition = definitionOf(member);
      if (definition === undefined)
        throw new ElfhostError("USAGE", `${owner} must hold only what hostFunction() has made`);
      const { signature } = definition;
      const name = signature.name?.split("@")[0];
      if (!name) throw new ElfhostError("USAGE", `${labelOf(signature)} needs a name to be in ${owner}`);
      if (numbers.has(name))
        throw new ElfhostError("USAGE", `two host functions in ${owner} are named ${printable(name)}`);
      numbers.set(name, this.calls.numberOf(definition));
    }
    return numbers;
  }
}
