// C's types as values of a call. signature-types.ts reads the same table for TypeScript.

/**
 * Beyond the short signatures' own: `text` is a `const char *`, which is a `str` that takes bytes too, and `chars` is a
 * `char *`, which is a `ptr` that takes a string too. `long32` and `ulong32` are bigints, as a `long` is everywhere.
 */
export type ValueType = (typeof shortTypes)[number] | "text" | "chars" | "bool" | "long32" | "ulong32";

/** A type before the architecture is known, as a host function's is. An `offset` is `off_t` or one of its kin. */
export type DeclaredType = ValueType | "char" | "long" | "ulong" | "offset" | "uoffset";

/** All that C's scalar types owe to the architecture. */
export interface DataModel {
  /** Of a `long` and a pointer. */
  readonly wordBytes: number;
  readonly isCharSigned: boolean;
  readonly hasNarrowOffsets?: boolean;
}

export function typeIn(
  { wordBytes, isCharSigned, hasNarrowOffsets }: DataModel,
  type: DeclaredType,
): ValueType {
  if (type === "char") return isCharSigned ? "i8" : "u8";
  if (type === "long") return wordBytes === 8 ? "i64" : "long32";
  if (type === "ulong") return wordBytes === 8 ? "u64" : "ulong32";
  if (type === "offset") return hasNarrowOffsets ? "long32" : "i64";
  if (type === "uoffset") return hasNarrowOffsets ? "ulong32" : "u64";
  return type;
}

/**
 * The names that C, POSIX and Linux give to types. A test holds each to every architecture's compiler. Most that
 * differ between architectures or between glibc and musl, such as `nlink_t` and `int_fast32_t`, are left out.
 */
// prettier-ignore
export const typedefs = {
  i8: ["int8_t", "int_least8_t", "int_fast8_t", "__s8"],
  u8: ["uint8_t", "uint_least8_t", "uint_fast8_t", "u_int8_t", "u_char", "cc_t", "__u8"],
  i16: ["int16_t", "int_least16_t", "__s16"],
  u16: [
    "uint16_t", "uint_least16_t", "u_int16_t", "u_short", "ushort", "char16_t", "in_port_t", "sa_family_t", "__u16",
  ],
  i32: [
    "int32_t", "int_least32_t", "wchar_t", "pid_t", "key_t", "clockid_t", "mqd_t", "nl_item", "error_t",
    "sig_atomic_t", "__s32",
  ],
  u32: [
    "uint32_t", "uint_least32_t", "u_int32_t", "u_int", "uint", "char32_t", "wint_t", "uid_t", "gid_t", "id_t",
    "idtype_t", "mode_t", "socklen_t", "in_addr_t", "useconds_t", "speed_t", "tcflag_t", "pthread_key_t", "__u32",
  ],
  i64: ["int64_t", "int_least64_t", "int_fast64_t", "intmax_t", "off64_t", "loff_t", "__s64"],
  u64: [
    "uint64_t", "uint_least64_t", "uint_fast64_t", "u_int64_t", "uintmax_t", "dev_t", "ino64_t", "eventfd_t", "__u64",
  ],
  offset: ["off_t", "time_t", "suseconds_t", "blkcnt_t"],
  uoffset: ["ino_t", "rlim_t"],
  long: ["ssize_t", "ptrdiff_t", "intptr_t", "clock_t", "Lmid_t"],
  ulong: ["size_t", "uintptr_t", "u_long", "ulong", "nfds_t", "pthread_t", "wctype_t"],
  f32: ["_Float32"],
  f64: ["_Float64", "_Float32x"],
  // The last four are arrays on at least some architectures, and an array is passed by its address.
  ptr: [
    "locale_t", "iconv_t", "timer_t", "nl_catd", "wctrans_t", "caddr_t", "sighandler_t", "sig_t", "__compar_fn_t",
    "__compar_d_fn_t", "res_state", "jmp_buf", "sigjmp_buf", "va_list", "__gnuc_va_list",
  ],
} as const;

/** What a short signature is made of. A prototype may use these too. */
// prettier-ignore
export const shortTypes = ["i8", "i16", "i32", "i64", "u8", "u16", "u32", "u64", "f32", "f64", "ptr", "str"] as const;

const named = new Map<string, DeclaredType>([
  ...shortTypes.map((type) => [type, type] as const),
  ...Object.entries(typedefs).flatMap(([type, names]) =>
    names.map((name) => [name, type as DeclaredType] as const),
  ),
]);

/** glibc's headers write `__pid_t` for `pid_t`. */
export function typeNamed(name: string): DeclaredType | undefined {
  return named.get(name) ?? named.get(name.replace(/^__/, ""));
}

/** C's own types, by their keywords in alphabetical order. */
const builtIn: readonly (readonly [RegExp, DeclaredType | "void"])[] = [
  [/^void$/, "void"],
  [/^(_Bool|bool)$/, "bool"],
  [/^char$/, "char"],
  [/^char signed$/, "i8"],
  [/^char unsigned$/, "u8"],
  [/^(int )?short( signed)?$/, "i16"],
  [/^(int )?short unsigned$/, "u16"],
  [/^(int|signed|int signed)$/, "i32"],
  [/^(int )?unsigned$/, "u32"],
  [/^(int )?long( signed)?$/, "long"],
  [/^(int )?long unsigned$/, "ulong"],
  [/^(int )?long long( signed)?$/, "i64"],
  [/^(int )?long long unsigned$/, "u64"],
  [/^float$/, "f32"],
  [/^double$/, "f64"],
];

/** C allows the keywords in any order. */
export function typeOfKeywords(keywords: readonly string[]): DeclaredType | "void" | undefined {
  const sorted = [...keywords].sort().join(" ");
  return builtIn.find(([pattern]) => pattern.test(sorted))?.[1];
}
