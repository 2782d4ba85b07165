import { fail } from "../../basics/errno.js";
import { INT_SIZE } from "../../basics/structure.js";
import { O_NONBLOCK, S_IFREG, typeOf } from "../../files/file-system.js";
import type { OpenFile } from "../../files/open-file.js";
import { call } from "../common/call.js";
import { controlTerminal, terminalOf } from "./terminal.js";

const requests = { FIONREAD: 0x541b, FIONBIO: 0x5421, FIONCLEX: 0x5450, FIOCLEX: 0x5451 } as const;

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
        return controlTerminal(thread, terminalOf(thread, file) ?? fail("ENOTTY"), request, address);
    }
  }),
};
