// The two calls whose first argument says which of many is meant.
import { type CallVariant, numberCalls } from "../../../linux/abi/abi.js";

const withWords = (of: string, count: number): CallVariant => ({ of, packed: { pointer: 1, count } });

/** By `SYS_SOCKET` and its kin. `send` and `recv` are `sendto` and `recvfrom` without an address. */
// prettier-ignore
const socketCalls: Readonly<Record<number, CallVariant | undefined>> = {
  1: withWords("socket", 3), 2: withWords("bind", 3), 3: withWords("connect", 3), 4: withWords("listen", 2),
  5: withWords("accept", 3), 6: withWords("getsockname", 3), 7: withWords("getpeername", 3),
  8: withWords("socketpair", 4), 9: withWords("sendto", 4), 10: withWords("recvfrom", 4),
  11: withWords("sendto", 6), 12: withWords("recvfrom", 6), 13: withWords("shutdown", 2),
  14: withWords("setsockopt", 5), 15: withWords("getsockopt", 5), 16: withWords("sendmsg", 3),
  17: withWords("recvmsg", 3), 18: withWords("accept4", 4), 19: withWords("recvmmsg", 5),
  20: withWords("sendmmsg", 4),
};

export const socketcall: CallVariant = { choose: (number) => socketCalls[number] ?? {} };

const ipcCalls = numberCalls({
  1: "semop semget semctl semtimedop",
  11: "msgsnd msgrcv msgget msgctl",
  21: "shmat shmdt shmget shmctl",
});
/** The bits above are a version. */
const IPC_CALL_BITS = 0xffff;

/**
 * elfhost has no System V IPC on any architecture, so this only finds the name that the user is told of. A call that
 * is added needs its own `arguments` here, as `ipc` has the pointer last.
 */
export const ipc: CallVariant = {
  choose: (number) => ({
    of: ipcCalls[number & IPC_CALL_BITS],
    arguments: (registers) => registers.slice(1),
  }),
};
