// Prototypes, and their types as the result and then the parameters.

/** TypeScript reads these too. */
export const plain = [
  ["double pow(double x, double y);", "pow", "f64 f64 f64"],
  ["size_t strlen(const char *s);", "strlen", "ulong text"],
  ["char *getenv(char const*const name)", "getenv", "text text"],
  ["char **split(char *const s, const char **end, const unsigned char *b)", "split", "ptr chars ptr ptr"],
  [
    "unsigned long strtoul(const char *restrict nptr,\n\tchar **_Nullable restrict endptr, int base);\n",
    "strtoul",
    "ulong text ptr i32",
  ],
  ["[[noreturn]] void _exit(int status);", "_exit", "void i32"],
  ['extern "C" int rand(void);', "rand", "i32"],
  [
    "long unsigned int f(unsigned, signed, short int, long long, char, signed char)",
    "f",
    "ulong u32 i32 i16 i64 char i8",
  ],
  ["void *memchr(const void s[.n], int c, size_t n);", "memchr", "ptr ptr i32 ulong"],
  [
    "size_t fread(size_t size, size_t n;\n void ptr[restrict size * n], size_t size, size_t n, FILE *restrict stream);",
    "fread",
    "ulong ptr ulong ulong ptr",
  ],
  ["int strncmp(const char s1[.n], char s2[], char *const argv[]);", "strncmp", "i32 chars chars ptr"],
  [
    "void qsort(void base[.size * .nmemb], size_t nmemb, int (*compar)(const void [.size], const void [.size]), int);",
    "qsort",
    "void ptr ulong ptr i32",
  ],
  ["int f(const char *(*name)(void), void (*)(int, long))", "f", "i32 ptr ptr"],
  ["struct tm *gmtime(const time_t *timep);", "gmtime", "ptr ptr"],
  ["enum colour mix(enum colour a, bool b, _Bool)", "mix", "i32 i32 bool bool"],
  [
    "bool f(uint8_t, int64_t, __pid_t, off_t, va_list, locale_t, float)",
    "f",
    "bool u8 i64 i32 offset ptr ptr f32",
  ],
  ["int open(const char *path, int flags, ... /* mode_t mode, (a) */ );", "open", "i32 text i32"],
  ["int printf(const char *restrict format, ..., long, f64, str);", "printf", "i32 text long f64 str"],
  ["const\u00a0char\u00a0*f(const\u00a0char\u00a0*)", "f", "text text"],
  ["const char * ZEXPORT zlibVersion(void);", "zlibVersion", "text"],
  ["void *memcpy@GLIBC_2.14(u8 *, ptr, u64)", "memcpy@GLIBC_2.14", "ptr ptr ptr u64"],
  ["int (*compare)(const void *, const char *)", undefined, "i32 ptr text"],
  ["typedef long visit(char c);", undefined, "long char"],
  ["i32 operator%(i32 long, ptr const, str char)", "operator%", "i32 i32 ptr str"],
];

/** TypeScript may give up on these. */
export const intricate = [
  ["void (*signal(int sig, void (*func)(int)))(int);", "signal", "ptr i32 ptr"],
  ["int (isalpha)(int c, long);", "isalpha", "i32 i32 long"],
  ["int f(int g(int, int), const char (*rows)[4], int n[a[0]], long)", "f", "i32 ptr ptr ptr long"],
  ["int f(void (*outer)(void (*inner)(int), int), long)", "f", "i32 ptr long"],
  ["int atexit(typeof(void (void)) *function);", "atexit", "i32 ptr"],
  ["#include <math.h>\nfloat sinf(float x // an angle, in radians\n);", "sinf", "f32 f32"],
  [
    "extern size_t strlen (const char *__s)\n __THROW __attribute_pure__ __nonnull ((1));",
    "strlen",
    "ulong text",
  ],
  ["__attribute__((pure)) long f(int x __attribute__((unused)), long)", "f", "long i32 long"],
  [
    'extern int strerror_r (int, char *, size_t) __asm__ ("" "__xpg_strerror_r");',
    "__xpg_strerror_r",
    "i32 i32 chars ulong",
  ],
  ["SQLITE_API sqlite3 *sqlite3_db_handle(sqlite3_stmt*);", "sqlite3_db_handle", "ptr ptr"],
  ["SQLITE_API long size(void);", "size", "long"],
];
