// The machine as the guest sees it: one processor, whatever the host has.
import { WINDOW_SIZE } from "../../../../memory/window.js";
import { toBytes } from "../../basics/byte-string.js";
import { SECOND } from "../../basics/clock.js";
import { fail } from "../../basics/errno.js";
import { INT_SIZE } from "../../basics/structure.js";
import { SYSTEM } from "../../basics/system-name.js";
import { call, checkFlags } from "../common/call.js";

const UTSNAME_FIELD_SIZE = 65;
const [GRND_NONBLOCK, GRND_RANDOM, GRND_INSECURE] = [1, 2, 4];
const MAX_RANDOM_BYTES = 2 ** 25 - 1;

export const machineCalls = {
  uname: call(["pointer"], ({ process, memory }, address) => {
    const fields = [SYSTEM.name, SYSTEM.host, SYSTEM.release, SYSTEM.version, process.abi.machine, "(none)"];
    memory.write(address, toBytes(fields.map((text) => text.padEnd(UTSNAME_FIELD_SIZE, "\0")).join("")));
  }),

  sysinfo: call(["pointer"], (thread, address) =>
    thread.store(thread.structures.sysinfo, address, {
      uptime: thread.process.clock.monotonic() / SECOND,
      total: WINDOW_SIZE,
      free: Math.max(0, WINDOW_SIZE - thread.memory.touchedBytes),
      processes: thread.process.kernel.threads.size,
      unit: 1,
    }),
  ),

  getrandom: call(["pointer", "size", "uint"], ({ process, memory }, buffer, length, flags) => {
    checkFlags(flags, GRND_NONBLOCK | GRND_RANDOM | GRND_INSECURE);
    if (flags & GRND_RANDOM && flags & GRND_INSECURE) fail("EINVAL");
    const size = Math.min(length, MAX_RANDOM_BYTES);
    memory.check(buffer, size, "write");
    memory.write(buffer, process.random(size));
    return size;
  }),

  getcpu: call(["pointer", "pointer"], ({ memory }, ...addresses) => {
    for (const address of addresses) if (address) memory.writeUint(address, INT_SIZE, 0);
  }),
};
