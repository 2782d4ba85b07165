// The host's view of a shim. roms/glibc/host.h is the other side, also of musl's, and has each trap's arguments.
import { ElfFile } from "../../elf/file.js";
import { LoadedObject } from "../../linker/object.js";
import type { RomModule } from "../../linker/rom.js";
import type { LinkerRuntime } from "../../linker/runtime.js";
import { attachSegments } from "../../linker/loading/segments.js";
import { notImplemented } from "../../linker/unsupported.js";
import type { Mappings } from "../../linux/address-space/mappings.js";
import type { LoaderMemory } from "./loader-memory.js";

export const GLIBC_SHIM = "glibc-shim.so";

/** In the order of their numbers. */
export const traps = [
  "link",
  "bind",
  "open",
  "close",
  "unload",
  "lookUp",
  "nextInit",
  "nextFini",
  "findObject",
  "searchPath",
] as const;

/** The members of `Shared`, in their order. */
// prettier-ignore
const sharedWords = [
  "tls_generation", "tls_modules", "highest_tls_module", "tls_below", "tls_above", "tls_alignment", "initial_dtv",
  "list_offset", "tid_offset", "robust_list_offset", "catcher_offset", "module_id_offset",
  "load_lock", "write_lock", "tls_lock", "stack_lock", "used_stacks", "user_stacks", "debug_state",
  "debug_break", "malloc", "free", "lock", "unlock", "early_init", "signal_error", "fatal_printf",
] as const;

type SharedWord = (typeof sharedWords)[number];

export class Shim {
  readonly object: LoadedObject;
  /** The address of `Shared`. */
  readonly shared: number;

  /** Attaches the image, which needs no relocation. */
  constructor(
    { dataspace, path }: RomModule,
    private readonly memory: LoaderMemory,
    mappings: Mappings,
  ) {
    const object = (this.object = new LoadedObject(GLIBC_SHIM, new ElfFile(dataspace, path), mappings));
    object.bias = mappings.findPlace(object.span.size) - object.span.start;
    attachSegments(object.file, memory.space.regions, object.bias);
    this.shared = this.addressOf("exported_shared");
  }

  addressOf(name: string): number {
    return required(this.object, name);
  }

  /** Makes references to an object's functions bind to the shim's. Some of the names exist on one port only. */
  replace(object: LoadedObject, names: readonly string[]): void {
    for (const name of names) {
      const address = this.object.exported(name);
      if (address !== undefined) object.override(name, address);
    }
  }

  /** What the linker needs of it. */
  get entryPoints(): LinkerRuntime {
    // A dynamic descriptor's argument has the module in the upper half of a word, and the offset in the lower.
    const half = 2 ** (4 * this.memory.wordBytes);
    return {
      trampoline: this.addressOf("_dl_runtime_resolve"),
      tlsDescriptors: {
        static: this.addressOf("_dl_tlsdesc_return"),
        undefinedWeak: this.addressOf("_dl_tlsdesc_undefweak"),
        dynamic: this.addressOf("_dl_tlsdesc_dynamic"),
        dynamicArgument: ({ id, object }, offset) => {
          if (offset >= half) throw notImplemented(object, `a TLS descriptor for an offset of ${offset}`);
          return id * half + offset;
        },
      },
    };
  }

  share(words: Partial<Record<SharedWord, number>>): void {
    sharedWords.forEach((name, index) => {
      const value = words[name];
      if (value !== undefined) this.memory.store(this.shared + index * this.memory.wordBytes, value);
    });
  }
}

/** The address of a symbol that the object cannot be without. */
export function required(object: LoadedObject, name: string): number {
  const address = object.exported(name);
  if (address === undefined) throw object.file.damaged(`the symbol ${name}`, "is missing");
  return address;
}
