import type { RegisterAccess } from "../../../cpu/instruction-set.js";
import { FIRST_THREAD_AREA, setSelector, setThreadArea } from "../../../cpu/x86/segments.js";

const GS = 5;
const USER_PRIVILEGE = 3;

/** What a libc's loader does with `set_thread_area`. `pthread_create` later reads the entry's number from gs. */
export function setThreadPointer(cpu: RegisterAccess, pointer: number): void {
  setThreadArea(cpu, FIRST_THREAD_AREA, pointer);
  setSelector(cpu, GS, 8 * FIRST_THREAD_AREA + USER_PRIVILEGE);
}
