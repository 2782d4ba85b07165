// Where each glibc keeps the state that libc shares with its loader. Names are glibc's, less their prefixes.
// Each architecture has its numbers in src/arch, and docs/glibc.md says how to read those of a new version.

import { SymbolName } from "../../elf/name.js";
import type { LoadedObject } from "../../linker/object.js";
import { fromBytes, toBytes } from "../../linux/basics/byte-string.js";
import type { Members, Offsets } from "./members.js";
import type { Release } from "./releases.js";

export interface GlibcLayout extends Release {
  /** `_rtld_global`. */
  readonly global: Offsets<
    "size" | "stack_flags" | "stack_used" | "stack_user" | "stack_cache" | "stack_cache_lock"
  >;
  /** `_rtld_global_ro`. */
  readonly readOnly: Offsets<"size" | "tls_static_size" | "hwcap2" | "lookup_symbol_x"> &
    Partial<Offsets<"sysinfo">>;
  readonly linkMap: Offsets<"size" | "phdr" | "origin" | "tls_modid">;
  /** `struct pthread`. With no `rseq_area` in it, that area is in the static TLS block. */
  readonly thread: Offsets<"size" | "alignment" | "list"> & Partial<Offsets<"rseq_area" | "rtld_catch">>;
  readonly port: Port;
  /** `struct _tunable`. */
  readonly tunable: Offsets<"size" | "val" | "initialized" | "env_alias">;
}

/** What an architecture has in every version. */
export interface Port {
  /** The bytes between the end of `struct pthread` and the thread pointer, or undefined if it points at its start. */
  readonly headerBelow?: number;
  /** From the thread pointer. Guards that are not here are variables of the loader's. */
  readonly header: Offsets<"dtv"> &
    Partial<Offsets<"tcb" | "self" | "sysinfo" | "stack_guard" | "pointer_guard">>;
  /** Whether the loader adds the load bias to the addresses in a writable `PT_DYNAMIC`. */
  readonly relocatesDynamic: boolean;
  /** Whether `_dl_find_object` gives an unwinder the GOT's address too, as `dlfo_eh_dbase`. */
  readonly findsDataBase?: boolean;
  readonly members: Members;
}

/** The function pointers in `_rtld_global_ro`, from `lookup_symbol_x` on. */
export const loaderFunctions = [
  "_dl_lookup_symbol_x",
  "_dl_open",
  "_dl_close",
  "_dl_catch_error",
  "_dl_error_free",
  "_dl_tls_get_addr_soft",
  "_dl_libc_freeres",
  "_dl_find_object",
] as const;

const BANNER = "release version ";
/** A real one has some 200 KiB, and ten times that with debug data. */
const LARGEST_LOADER = 16 * 2 ** 20;

/** Such as `2.36`, from the text that the loader prints for `--version`. */
export function glibcVersion({ file }: LoadedObject): string | undefined {
  const bytes = file.rom.view(0, Math.min(file.rom.length, LARGEST_LOADER));
  const at = findText(bytes, BANNER);
  return at < 0 ? undefined : /\d+\.\d+/.exec(fromBytes(bytes.subarray(at, at + BANNER.length + 8)))?.[0];
}

/** The offset of an ASCII text, or -1. */
export function findText(bytes: Uint8Array, text: string): number {
  const wanted = toBytes(text);
  let at = bytes.indexOf(wanted[0]);
  const matches = (byte: number, index: number): boolean => bytes[at + index] === byte;
  while (at >= 0 && !wanted.every(matches)) at = bytes.indexOf(wanted[0], at + 1);
  return at;
}

/** The sizes tell a distribution's patched structures from ours. */
export function layoutOf(loader: LoadedObject, layouts: readonly GlibcLayout[]): GlibcLayout | undefined {
  const sizeOf = (name: string): number | undefined => {
    const index = loader.symbolsNamed(SymbolName.of(name)).at(0);
    return index && loader.dynamic.symbols.size(index);
  };
  return layouts.find(
    ({ global, readOnly, version }) =>
      global.size === sizeOf("_rtld_global") &&
      readOnly.size === sizeOf("_rtld_global_ro") &&
      version === glibcVersion(loader),
  );
}
