// The operations of Arm's semihosting specification, which RISC-V adopts. Where that leaves a choice, they do as qemu.
import type { MemoryBank } from "../../board/virt-layout.js";
import { type ByteString, toBytes } from "../../linux/basics/byte-string.js";
import { MICROSECOND, SECOND } from "../../linux/basics/clock.js";
import { fail } from "../../linux/basics/errno.js";
import { asLong } from "../../linux/basics/structure.js";
import type { CallResult } from "../../linux/calls/common/call.js";
import { legacyCalls } from "../../linux/calls/files/legacy.js";
import { transferCalls } from "../../linux/calls/io/transfer.js";
import type { OpenFile } from "../../linux/files/open-file.js";
import type { Thread } from "../../linux/process/thread.js";
import { close, open, readCharacter, remove, transfer, writeString } from "./semihosting-files.js";

export interface SemihostingHost {
  readonly thread: Thread;
  readonly state: { errno: number; readsAtEnd: number };
  /** On the monotonic clock. */
  readonly startedAt: bigint;
  /** The memory that the image leaves for a heap and a stack. */
  freeMemory(): MemoryBank;
  /** Sends a byte to standard output. */
  transmit(byte: number): void;
}

export interface Operation {
  readonly name: string;
  /** How a trace shows each value. */
  readonly kinds: readonly string[];
  /** Whether the parameter points to the values, a word each. Otherwise it is the value. */
  readonly hasBlock?: boolean;
  run(host: SemihostingHost, values: readonly bigint[], parameter: number): CallResult;
  /** The answer after an error, in place of -1 and a new errno. */
  ifFailed?(values: readonly bigint[]): bigint;
}

/** ADP_Stopped_ApplicationExit. Any other reason to stop is a failure. */
const APPLICATION_EXIT = 0x20026n;
const CENTISECOND = SECOND / 100n;
const SEEK_SET = 0;
/** What a look at a virtual clock takes, so that a loop which waits for a second ends in good time. */
const CLOCK_READ = 10n * MICROSECOND;

const words = (kinds: string): string[] => (kinds === "" ? [] : kinds.split(" "));

const plain = (name: string, kinds: string, run: Operation["run"]): Operation => ({
  name: `SYS_${name}`,
  kinds: words(kinds),
  run,
});

const withBlock = (...parts: Parameters<typeof plain>): Operation => ({ ...plain(...parts), hasBlock: true });

/** The name ends at its NUL, so its length is not needed. */
const pathAt = ({ thread }: SemihostingHost, address: bigint): ByteString => thread.loadPath(Number(address));

const fileOf = ({ thread }: SemihostingHost, handle: bigint): OpenFile =>
  thread.process.descriptors.get(Number(handle)).file;

const moving = (name: string, kinds: string, direction: "read" | "write"): Operation => ({
  ...withBlock(name, kinds, (host, [handle, address, length]) =>
    transfer(host.thread, direction, fileOf(host, handle), Number(address), Number(length)),
  ),
  ifFailed: ([, , length]) => length,
});

function now({ thread }: SemihostingHost, kind: "monotonic" | "real"): bigint {
  const { clock } = thread.process;
  if (clock.isVirtual) clock.jump(CLOCK_READ);
  return clock[kind]();
}

const elapsed = (host: SemihostingHost): bigint => now(host, "monotonic") - host.startedAt;

function storeString({ memory }: Thread, address: bigint, room: bigint, text: ByteString): void {
  if (text.length >= room) fail("E2BIG");
  memory.write(Number(address), toBytes(`${text}\0`));
}

function exit({ process }: Thread, reason: bigint, status: bigint): void {
  process.terminate(reason === APPLICATION_EXIT ? Number(status & 0xffn) : 1);
}

export const operations: Readonly<Record<number, Operation | undefined>> = {
  0x01: withBlock("OPEN", "path int size", (host, [name, mode]) =>
    open(host.thread, pathAt(host, name), Number(mode)),
  ),
  0x02: withBlock("CLOSE", "int", ({ thread }, [handle]) => close(thread, Number(handle))),
  0x03: plain("WRITEC", "character", (host, _, address) =>
    host.transmit(Number(host.thread.memory.readUint(address, 1))),
  ),
  0x04: plain("WRITE0", "path", ({ thread }, _, address) => writeString(thread, address)),
  0x05: moving("WRITE", "int buffer size", "write"),
  0x06: moving("READ", "int pointer size", "read"),
  0x07: plain("READC", "", ({ thread, state }) => readCharacter(thread, state)),
  0x08: withBlock("ISERROR", "int", ({ thread }, [status]) => Number(asLong(thread.wordBytes, status) < 0n)),
  0x09: withBlock("ISTTY", "int", (host, [handle]) => (fileOf(host, handle).handle.isTerminal ? 1 : 0)),
  0x0a: withBlock("SEEK", "int size", (host, [handle, position]) => {
    transferCalls.lseek.run(host.thread, fileOf(host, handle), Number(position), SEEK_SET);
  }),
  0x0c: withBlock("FLEN", "int", (host, [handle]) => {
    const { size } = fileOf(host, handle).handle.status();
    return size < 2 ** (8 * host.thread.wordBytes - 1) ? size : fail("EOVERFLOW");
  }),
  0x0d: withBlock("TMPNAM", ">path int size", ({ thread }, [buffer, id, room]) =>
    storeString(thread, buffer, room, `/tmp/elfhost-${thread.id}-${id & 0xffn}`),
  ),
  0x0e: withBlock("REMOVE", "path size", (host, [name]) => remove(host.thread, pathAt(host, name))),
  0x0f: withBlock("RENAME", "path size path size", (host, [from, , to]) =>
    legacyCalls.rename.run(host.thread, pathAt(host, from), pathAt(host, to)),
  ),
  0x10: plain("CLOCK", "", (host) => Number(elapsed(host) / CENTISECOND)),
  0x11: plain("TIME", "", (host) => Number(now(host, "real") / SECOND)),
  0x12: withBlock("SYSTEM", "path size", ({ thread }) => {
    thread.process.kernel.noticeOnce("semihosting's SYS_SYSTEM is refused: firmware may not run commands");
    fail("EPERM");
  }),
  0x13: plain("ERRNO", "", ({ state }) => state.errno),
  0x15: withBlock("GET_CMDLINE", ">path size", ({ thread }, [buffer, room], block) => {
    const line = thread.process.arguments.join(" ");
    storeString(thread, buffer, room, line);
    thread.storeWords(block + thread.wordBytes, line.length);
  }),
  0x16: withBlock("HEAPINFO", "pointer", (host, [answer]) => {
    // The heap's base and limit, then the stack's. They grow towards each other.
    const { start, size } = host.freeMemory();
    host.thread.storeWords(Number(answer), start, start + size, start + size, start);
  }),
  // A 32-bit guest passes only the reason, and has no status.
  0x18: plain("EXIT", "bits", ({ thread }, [reason], block) =>
    thread.wordBytes === 4
      ? exit(thread, reason, 0n)
      : exit(thread, thread.loadWord(block), thread.loadWord(block + thread.wordBytes)),
  ),
  0x20: withBlock("EXIT_EXTENDED", "bits int", ({ thread }, [reason, status]) =>
    exit(thread, reason, status),
  ),
  0x30: plain("ELAPSED", "pointer", (host, _, address) =>
    host.thread.memory.writeUint(address, 8, elapsed(host)),
  ),
  0x31: plain("TICKFREQ", "", () => Number(SECOND)),
};
