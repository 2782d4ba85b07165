// docs/glibc.md says how to read the numbers for a new version.
import type { GlibcLayout, Port } from "../../parent/glibc/layouts.js";
import { members64 } from "../../parent/glibc/members.js";
import { glibc2_36, glibc2_41 } from "../../parent/glibc/releases.js";

const port: Port = {
  header: { tcb: 0, dtv: 8, self: 16, stack_guard: 40, pointer_guard: 48 },
  relocatesDynamic: true,
  members: members64,
};

// prettier-ignore
export const glibcLayouts: readonly GlibcLayout[] = [
  {
    ...glibc2_36, port,
    global: { size: 4336, stack_flags: 4192, stack_used: 4264, stack_user: 4280, stack_cache: 4296, stack_cache_lock: 4328 },
    readOnly: { size: 896, tls_static_size: 672, hwcap2: 776, lookup_symbol_x: 808 },
    linkMap: { size: 1192, phdr: 704, origin: 872, tls_modid: 1152 },
    thread: { size: 2368, alignment: 64, list: 704, rseq_area: 2336 },
    tunable: { size: 112, val: 72, initialized: 80, env_alias: 88 },
  },
  {
    ...glibc2_41, port,
    global: { size: 2888, stack_flags: 2744, stack_used: 2816, stack_user: 2832, stack_cache: 2848, stack_cache_lock: 2880 },
    readOnly: { size: 952, tls_static_size: 704, hwcap2: 816, lookup_symbol_x: 864 },
    linkMap: { size: 1208, phdr: 736, origin: 904, tls_modid: 1168 },
    thread: { size: 2368, alignment: 64, list: 704, rtld_catch: 2296 },
    tunable: { size: 136, val: 88, initialized: 104, env_alias: 105 },
  },
];
