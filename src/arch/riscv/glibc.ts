// docs/glibc.md says how to read the numbers for a new version.
import type { GlibcLayout, Port } from "../../parent/glibc/layouts.js";
import { members64 } from "../../parent/glibc/members.js";
import { glibc2_36, glibc2_41 } from "../../parent/glibc/releases.js";

const port: Port = { headerBelow: 32, header: { dtv: -16 }, relocatesDynamic: false, members: members64 };

// prettier-ignore
export const glibcLayouts: readonly GlibcLayout[] = [
  {
    ...glibc2_36, port,
    global: { size: 4296, stack_flags: 4152, stack_used: 4224, stack_user: 4240, stack_cache: 4256, stack_cache_lock: 4288 },
    readOnly: { size: 344, tls_static_size: 128, hwcap2: 224, lookup_symbol_x: 256 },
    linkMap: { size: 1160, phdr: 704, origin: 864, tls_modid: 1120 },
    thread: { size: 1856, alignment: 32, list: 192, rseq_area: 1824 },
    tunable: { size: 112, val: 72, initialized: 80, env_alias: 88 },
  },
  {
    ...glibc2_41, port,
    global: { size: 2880, stack_flags: 2736, stack_used: 2808, stack_user: 2824, stack_cache: 2840, stack_cache_lock: 2872 },
    readOnly: { size: 368, tls_static_size: 128, hwcap2: 232, lookup_symbol_x: 280 },
    linkMap: { size: 1152, phdr: 704, origin: 864, tls_modid: 1112 },
    thread: { size: 1824, alignment: 32, list: 192, rtld_catch: 1784 },
    tunable: { size: 128, val: 88, initialized: 104, env_alias: 105 },
  },
];
