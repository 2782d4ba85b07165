// The members of glibc's structures that lie at the same place in every version that the host knows.

export type Offsets<Name extends string> = Readonly<Record<Name, number>>;

// These follow nothing but words, and so are counted in words.

export const LINK_MAP = { addr: 0, name: 1, ld: 2, next: 3, prev: 4, real: 5, libname: 7, info: 8 } as const;
export const FROM_ORIGIN = { map_start: 1, map_end: 2 } as const;
export const FROM_TLS_MODID = { tls_dtor_count: 1 } as const;
/** `struct r_debug`. */
export const R_DEBUG = { version: 0, map: 1, brk: 2, state: 3, ldbase: 4 } as const;
/** The first namespace, with which `_rtld_global` begins. */
export const NAMESPACE = { loaded: 0, nloaded: 1 } as const;

// prettier-ignore
export const LINK_MAP_BITS = { library: 1, loaded: 2, relocated: 1 << 3, contiguous: 1 << 19, ld_readonly: 1 << 21 };

/** The others depend on a port's sizes and alignments. They count bytes, from the start or from a member that a layout lists. */
export interface Members {
  readonly global: Offsets<"load_lock" | "load_write_lock" | "load_tls_lock" | "load_adds">;
  readonly readOnly: Offsets<"platform" | "pagesize" | "minsigstacksize" | "clktck" | "hwcap" | "auxv">;
  /** In a `link_map`. */
  readonly fromPhdr: Offsets<
    "info_gnu_hash" | "entry" | "phnum" | "ldnum" | "nbuckets" | "gnu_buckets" | "gnu_chain_zero" | "bits"
  >;
  /** In `struct pthread`. Without `robust_prev`, the list of robust mutexes is linked one way. */
  readonly fromThreadList: Offsets<
    "tid" | "robust_head" | "futex_offset" | "specific_1stblock" | "specific" | "user_stack" | StackMember
  > &
    Partial<Offsets<"robust_prev">>;
  /** From a mutex's place in that list to its futex. */
  readonly robustFutexOffset: number;
  readonly tunable: Offsets<"type_code" | "min" | "max">;
}

export type StackMember = "stackblock" | "stackblock_size" | "guardsize";

/** The 64-bit ports agree. */
// prettier-ignore
export const members64: Members = {
  global: { load_lock: 2568, load_write_lock: 2608, load_tls_lock: 2648, load_adds: 2688 },
  readOnly: { platform: 8, pagesize: 24, minsigstacksize: 32, clktck: 64, hwcap: 96, auxv: 104 },
  fromPhdr: { info_gnu_hash: -8, entry: 8, phnum: 16, ldnum: 18, nbuckets: 76, gnu_buckets: 96, gnu_chain_zero: 104, bits: 116 },
  fromThreadList: {
    tid: 16, robust_prev: 24, robust_head: 32, futex_offset: 40, specific_1stblock: 80, specific: 592, user_stack: 850,
    stackblock: 976, stackblock_size: 984, guardsize: 992,
  },
  robustFutexOffset: -32,
  tunable: { type_code: 48, min: 56, max: 64 },
};
