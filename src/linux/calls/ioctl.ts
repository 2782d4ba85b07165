import { hex } from "../../../base/text.js";
import { Structure } from "../abi/structure.js";
import { fail } from "../errno.js";
import { O_NONBLOCK, S_IFREG, typeOf } from "../fs/file-system.js";
import type { OpenFile } from "../fs/open-file.js";
import { type Terminal, TERMIOS_SIZE } from "../fs/terminal.js";
import type { Thread } from "../thread.js";
import { call, missing } from "./call.js";

// prettier-ignore
const requests = {
  TCGETS: 0x5401, TCSETS: 0x5402, TCSETSW: 0x5403, TCSETSF: 0x5404, TCSBRK: 0x5409, TCFLSH: 0x540b,
  TIOCGPGRP: 0x540f, TIOCSPGRP: 0x5410, TIOCGWINSZ: 0x5413, TIOCGSID: 0x5429,
  FIONREAD: 0x541b, FIONBIO: 0x5421, FIONCLEX: 0x5450, FIOCLEX: 0x5451,
} as const;
const INT_SIZE = 4;
const winsize = new Structure<"rows" | "columns">(8, { rows: "u16", columns: "u16", pixels: 4 });

function bringToForeground({ process: { kernel, family } }: Thread, group: number): void {
  if (group < 0) fail("EINVAL");
  if (family.sessionId !== kernel.first.family.sessionId) fail("ENOTTY");
  const member = kernel.membersOf(group).at(0) ?? fail("ESRCH");
  kernel.foregroundGroup = member.family.sessionId === family.sessionId ? group : fail("EPERM");
}

function controlTerminal(thread: Thread, terminal: Terminal, request: number, address: number): void {
  switch (request) {
    case requests.TCGETS:
      return thread.memory.write(address, terminal.settings);
    case requests.TCSETS:
    case requests.TCSETSW:
    case requests.TCSETSF:
      return terminal.configure(thread.memory.read(address, TERMIOS_SIZE));
    case requests.TIOCGWINSZ:
      return thread.store(winsize, address, terminal.size);
    case requests.TIOCGPGRP:
      return thread.memory.writeUint(address, INT_SIZE, thread.process.kernel.foregroundGroup);
    case requests.TIOCSPGRP:
      return bringToForeground(thread, Number(BigInt.asIntN(32, thread.memory.readUint(address, INT_SIZE))));
    case requests.TIOCGSID:
      return thread.memory.writeUint(address, INT_SIZE, thread.process.kernel.first.family.sessionId);
    case requests.TCSBRK:
    case requests.TCFLSH:
      // Nothing is queued on our side, to drain or to drop.
      return;
    default:
      return missing(thread, `terminal ioctl ${hex(request)}`, "ENOTTY");
  }
}

function unread({ handle, position }: OpenFile): number {
  const status = handle.status();
  return typeOf(status) === S_IFREG ? status.size - position : (handle.available?.() ?? fail("ENOTTY"));
}

export const ioctlCalls = {
  ioctl: call(["int", "uint", "pointer"], (thread, number, request, address) => {
    const descriptor = thread.process.descriptors.get(number);
    const { file } = descriptor;
    switch (request) {
      case requests.FIOCLEX:
      case requests.FIONCLEX:
        descriptor.closeOnExec = request === requests.FIOCLEX;
        return;
      case requests.FIONBIO:
        file.flags = thread.memory.readUint(address, INT_SIZE)
          ? file.flags | O_NONBLOCK
          : file.flags & ~O_NONBLOCK;
        return;
      case requests.FIONREAD:
        return thread.memory.writeUint(address, INT_SIZE, unread(file));
      default:
        return controlTerminal(thread, file.handle.terminal ?? fail("ENOTTY"), request, address);
    }
  }),
};
