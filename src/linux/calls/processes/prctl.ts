import { fromBytes, toBytes } from "../../basics/byte-string.js";
import { fail } from "../../basics/errno.js";
import { INT_SIZE } from "../../basics/structure.js";
import { defaultAttributes } from "../../process/process.js";
import { NAME_LENGTH, type Thread } from "../../process/thread.js";
import { LAST_SIGNAL } from "../../signals/numbers.js";
import { call } from "../common/call.js";

// prettier-ignore
const PR = {
  SET_PDEATHSIG: 1, GET_PDEATHSIG: 2, GET_DUMPABLE: 3, SET_DUMPABLE: 4, GET_KEEPCAPS: 7, SET_KEEPCAPS: 8,
  SET_NAME: 15, GET_NAME: 16, GET_SECCOMP: 21, CAPBSET_READ: 23, SET_TIMERSLACK: 29, GET_TIMERSLACK: 30,
  SET_CHILD_SUBREAPER: 36, GET_CHILD_SUBREAPER: 37, SET_NO_NEW_PRIVS: 38, GET_NO_NEW_PRIVS: 39,
  GET_TID_ADDRESS: 40, SET_THP_DISABLE: 41, GET_THP_DISABLE: 42, SET_VMA: 0x5356_4d41, SET_PTRACER: 0x5961_6d61,
} as const;
const LAST_CAPABILITY = 40;

const flag = (value: number): number => (value <= 1 ? value : fail("EINVAL"));

function control(thread: Thread, option: number, value: number): number | void {
  const { process, memory } = thread;
  const { family, attributes } = process;
  switch (option) {
    case PR.SET_NAME:
      return void (thread.name = fromBytes(memory.readCString(value, NAME_LENGTH)));
    case PR.GET_NAME:
      return memory.write(value, toBytes(thread.name.padEnd(NAME_LENGTH + 1, "\0")));
    case PR.SET_PDEATHSIG:
      return void (family.parentDeathSignal = value <= LAST_SIGNAL ? value : fail("EINVAL"));
    case PR.GET_PDEATHSIG:
      return memory.writeUint(value, INT_SIZE, family.parentDeathSignal);
    case PR.SET_CHILD_SUBREAPER:
      return void (family.isSubreaper = value !== 0);
    case PR.GET_CHILD_SUBREAPER:
      return memory.writeUint(value, INT_SIZE, Number(family.isSubreaper));
    case PR.SET_DUMPABLE:
      return void (attributes.dumpable = flag(value));
    case PR.GET_DUMPABLE:
      return attributes.dumpable;
    case PR.SET_KEEPCAPS:
      return void (attributes.keepsCapabilities = flag(value));
    case PR.GET_KEEPCAPS:
      return attributes.keepsCapabilities;
    case PR.SET_NO_NEW_PRIVS:
      return void (attributes.noNewPrivileges = value === 1 ? 1 : fail("EINVAL"));
    case PR.GET_NO_NEW_PRIVS:
      return attributes.noNewPrivileges;
    case PR.SET_THP_DISABLE:
      return void (attributes.noHugePages = Number(value !== 0));
    case PR.GET_THP_DISABLE:
      return attributes.noHugePages;
    case PR.SET_TIMERSLACK:
      return void (attributes.timerSlack = value || defaultAttributes.timerSlack);
    case PR.GET_TIMERSLACK:
      return attributes.timerSlack;
    case PR.GET_TID_ADDRESS:
      return thread.storeWords(value, thread.clearOnExit);
    case PR.CAPBSET_READ:
      return value <= LAST_CAPABILITY ? 1 : fail("EINVAL");
    case PR.GET_SECCOMP:
      return 0;
    // Linux can be built without these, and programs expect that.
    case PR.SET_VMA:
    case PR.SET_PTRACER:
      return fail("EINVAL");
    default:
      return thread.failAsMissing(`prctl option ${option}`, "EINVAL");
  }
}

export const prctlCalls = { prctl: call(["int", "size"], control) };
