// Where each glibc keeps the state that libc shares with its loader. Names are glibc's, less their prefixes.
// Each architecture has its numbers in src/arch, and docs/glibc.md says how to read those of a new version.

import { SymbolName } from "../../elf/name.js";
import type { LoadedObject } from "../../linker/object.js";
import { fromBytes, toBytes } from "../../linux/basics/byte-string.js";
import type { Release } from "./releases.js";

type Offsets<Name extends string> = Readonly<Record<Name, number>>;

export interface GlibcLayout extends Release {
  /** `_rtld_global`. */
  readonly global: Offsets<
    "size" | "stack_flags" | "stack_used" | "stack_user" | "stack_cache" | "stack_cache_lock"
  >;
  /** `_rtld_global_ro`. */
  readonly readOnly: Offsets<"size" | "tls_static_size" | "hwcap2" | "lookup_symbol_x">;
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
  readonly header: Offsets<"dtv"> & Partial<Offsets<"tcb" | "self" | "stack_guard" | "pointer_guard">>;
  /** Whether the loader adds the load bias to the addresses in a writable `PT_DYNAMIC`. */
  readonly relocatesDynamic: boolean;
}

// The rest is the same in all of them, counted from the start of a structure or from a member that a layout lists.

// prettier-ignore
export const GLOBAL = {
  ns_loaded: 0, ns_nloaded: 8, nns: 2560, load_lock: 2568, load_write_lock: 2608, load_tls_lock: 2648, load_adds: 2688,
} as const;

export const READ_ONLY = {
  platform: 8,
  pagesize: 24,
  minsigstacksize: 32,
  clktck: 64,
  hwcap: 96,
  auxv: 104,
} as const;
export const FROM_TLS_STATIC_SIZE = { tls_static_align: 8, tls_static_surplus: 16 } as const;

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

export const LINK_MAP = {
  addr: 0,
  name: 8,
  ld: 16,
  next: 24,
  prev: 32,
  real: 40,
  libname: 56,
  info: 64,
} as const;
// prettier-ignore
export const FROM_PHDR = {
  info_gnu_hash: -8, entry: 8, phnum: 16, ldnum: 18, nbuckets: 76, gnu_buckets: 96, gnu_chain_zero: 104, bits: 116,
} as const;
export const LINK_MAP_BITS = {
  library: 1,
  loaded: 2,
  relocated: 1 << 3,
  contiguous: 1 << 19,
  ld_readonly: 1 << 21,
};
export const FROM_ORIGIN = { map_start: 8, map_end: 16 } as const;
export const FROM_TLS_MODID = { tls_dtor_count: 8 } as const;

// prettier-ignore
export const FROM_THREAD_LIST = {
  tid: 16, robust_prev: 24, robust_head: 32, futex_offset: 40, specific_1stblock: 80, specific: 592, user_stack: 850,
  stackblock: 976, stackblock_size: 984, guardsize: 992,
} as const;

export const TUNABLE = { type_code: 48, min: 56, max: 64 } as const;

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
