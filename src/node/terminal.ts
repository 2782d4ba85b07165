// The terminal that this process runs in.
import type { ReadStream } from "node:tty";
import { fail } from "../linux/basics/errno.js";
import type { TerminalControl } from "../linux/streams/host-streams.js";
import { readDescriptor, Retries } from "./descriptors.js";
import { forGuest } from "./host-errors.js";
import { host } from "./host/index.js";

const retries = new Retries();
let ownDescriptor: number | undefined;
let ownStream: ReadStream | undefined;

/** A pager has its text on standard input, and takes its keys from the terminal itself. */
function openKeyboard(): number {
  return (ownDescriptor ??= forGuest(host.streams.openKeyboard ?? (() => fail("ENXIO"))));
}

function setRaw(raw: boolean): void {
  if (process.stdin.isTTY) return void process.stdin.setRawMode(raw);
  // Importing this would slow every start. Node has the function from 20.16 on.
  const tty = process.getBuiltinModule?.("node:tty");
  (ownStream ??= tty && new tty.ReadStream(openKeyboard()))?.setRawMode(raw);
}

/** The user's shell has had the terminal since Ctrl-Z, and Node skips a change to the mode that it last set. */
function restoreRaw(): void {
  setRaw(false);
  setRaw(true);
}

export const hostTerminal: TerminalControl = {
  size() {
    const stream = [process.stdout, process.stderr].find(({ isTTY }) => isTTY);
    return stream && { rows: stream.rows, columns: stream.columns };
  },
  setRaw(raw) {
    setRaw(raw);
    if (raw) process.on("SIGCONT", restoreRaw);
    else process.off("SIGCONT", restoreRaw);
  },
  keyboard: {
    isTerminal: true,
    read: (length) => retries.attempt(() => readDescriptor(openKeyboard(), length, null)),
    wait: () => retries.wait(),
  },
};
