// A guest's threads as a debugger sees them.
import type { Cpu } from "../../../cpu/cpu.js";
import type { Thread } from "../../linux/process/thread.js";
import type { DebugThread } from "./events.js";

export function componentThread(cpu: Cpu): DebugThread {
  return { id: 1, name: "entrypoint", waitsIn: undefined, withRegisters: (use) => use(cpu) };
}

export function linuxThread(thread: Thread): DebugThread {
  return {
    get id() {
      return thread.id;
    },
    get name() {
      return thread.name;
    },
    get waitsIn() {
      return thread.wait && thread.callName;
    },
    withRegisters(use) {
      if (thread.context === undefined) return use(thread.process.cpu);
      return thread.inspect((cpu) => {
        const result = use(cpu);
        thread.context = cpu.save();
        return result;
      });
    },
  };
}
