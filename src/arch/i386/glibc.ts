// docs/glibc.md says how to read the numbers for a new version.
import type { GlibcLayout, Port } from "../../parent/glibc/layouts.js";
import { glibc2_36, glibc2_41 } from "../../parent/glibc/releases.js";

// prettier-ignore
const port: Port = {
  header: { tcb: 0, dtv: 4, self: 8, sysinfo: 16, stack_guard: 20, pointer_guard: 24 },
  relocatesDynamic: true,
  findsDataBase: true,
  members: {
    global: { load_lock: 1412, load_write_lock: 1436, load_tls_lock: 1460, load_adds: 1484 },
    readOnly: { platform: 4, pagesize: 12, minsigstacksize: 16, clktck: 32, hwcap: 60, auxv: 68 },
    fromPhdr: { info_gnu_hash: -4, entry: 4, phnum: 8, ldnum: 10, nbuckets: 40, gnu_buckets: 56, gnu_chain_zero: 60, bits: 68 },
    fromThreadList: {
      tid: 8, robust_head: 12, futex_offset: 16, specific_1stblock: 40, specific: 296, user_stack: 426,
      stackblock: 512, stackblock_size: 516, guardsize: 520,
    },
    robustFutexOffset: -20,
    tunable: { type_code: 44, min: 48, max: 56 },
  },
};

// prettier-ignore
const debian12: GlibcLayout = {
  ...glibc2_36, port,
  global: { size: 2364, stack_flags: 2288, stack_used: 2328, stack_user: 2336, stack_cache: 2344, stack_cache_lock: 2360 },
  readOnly: { size: 916, tls_static_size: 796, sysinfo: 820, hwcap2: 852, lookup_symbol_x: 872 },
  linkMap: { size: 640, phdr: 352, origin: 456, tls_modid: 616 },
  thread: { size: 1216, alignment: 64, list: 96, rseq_area: 1184 },
  tunable: { size: 104, val: 64, initialized: 72, env_alias: 80 },
};

// prettier-ignore
export const glibcLayouts: readonly GlibcLayout[] = [
  debian12,
  // Its cross toolchain has an earlier build, whose link maps lack `l_init_called_next`.
  {
    ...debian12,
    global: { size: 2360, stack_flags: 2284, stack_used: 2324, stack_user: 2332, stack_cache: 2340, stack_cache_lock: 2356 },
    linkMap: { size: 636, phdr: 352, origin: 456, tls_modid: 612 },
  },
  {
    ...glibc2_41, port,
    global: { size: 1588, stack_flags: 1512, stack_used: 1552, stack_user: 1560, stack_cache: 1568, stack_cache_lock: 1584 },
    readOnly: { size: 940, tls_static_size: 804, sysinfo: 828, hwcap2: 860, lookup_symbol_x: 896 },
    linkMap: { size: 632, phdr: 352, origin: 456, tls_modid: 608 },
    thread: { size: 1216, alignment: 64, list: 96, rtld_catch: 1148 },
    tunable: { size: 104, val: 72, initialized: 80, env_alias: 81 },
  },
];
