// The calls of RISC-V's proxy kernel that Linux lacks, or has in another form. Only newlib's ABI has numbers for them.
import { ALL_ACCESS, alignDown, alignUp, PAGE_SIZE } from "../../../../memory/page.js";
import { toBytes } from "../../basics/byte-string.js";
import { MICROSECOND } from "../../basics/clock.js";
import { fail } from "../../basics/errno.js";
import { call } from "../common/call.js";
import { memoryCalls } from "../memory/memory.js";

/** On a 32-bit hart too. */
const MAIN_VARIABLE_BYTES = 8;

export const proxyKernelCalls = {
  /** `argc`, `argv`, an empty environment, and then the strings. */
  getmainvars: call(["pointer", "size"], ({ process, memory }, buffer, room) => {
    const strings = process.arguments.map((text) => `${text}\0`);
    const [variables, text] = [[strings.length], toBytes(strings.join(""))];
    const start = buffer + (strings.length + 3) * MAIN_VARIABLE_BYTES;
    if (start + text.length > buffer + room) fail("ENOMEM");
    strings.reduce((address, { length }) => (variables.push(address), address + length), start);
    [...variables, 0, 0].forEach((value, index) =>
      memory.writeUint(buffer + index * MAIN_VARIABLE_BYTES, MAIN_VARIABLE_BYTES, value),
    );
    memory.write(start, text);
  }),

  /** It counts microseconds, which is newlib's `CLOCKS_PER_SEC`. */
  proxy_times: call(["pointer"], (thread, address) =>
    thread.storeWords(address, thread.process.clock.processor() / MICROSECOND, 0, 0, 0),
  ),

  /** The heap may hold code. Older newlibs do not ask where it is, and begin at the end of their data. */
  proxy_brk: call(["pointer"], (thread, end) => {
    const [before, result] = [0, end].map((it) => memoryCalls.brk.run(thread, it) as number);
    const added = alignUp(result) - alignUp(before);
    if (added > 0) thread.memory.regions.protect(alignUp(before), added, ALL_ACCESS);
    const isOwnMemory = end > 0 && thread.memory.regions.mappings(alignDown(end - 1), PAGE_SIZE).length > 0;
    return end < result && isOwnMemory ? end : result;
  }),
};
