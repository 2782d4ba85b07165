import type { InputStream, LinuxOptions, OutputStream } from "../host.js";
import {
  type Handle,
  O_RDONLY,
  O_WRONLY,
  plainStatus,
  POLLHUP,
  POLLIN,
  POLLOUT,
  S_IFCHR,
  S_IFIFO,
  type Status,
} from "./file-system.js";
import { OpenFile } from "./open-file.js";
import { Terminal } from "./terminal.js";

/** `/dev/pts/0`: major 136, minor 0. */
const TERMINAL_DEVICE = 136n << 8n;
const TERMINAL_INODE = 4;
/** How much `poll` reads to learn whether there is input. */
const LOOKAHEAD = 4096;

const noInput: InputStream = { isTerminal: false, read: () => new Uint8Array(0), wait: async () => {} };
const noOutput: OutputStream = { isTerminal: false, write: () => {} };

/** Descriptors 0, 1 and 2. A stream that was not handed over is empty, or drops what it gets. */
export function standardStreams(options: LinuxOptions): OpenFile[] {
  const { stdin = noInput, stdout = noOutput, stderr = noOutput } = options;
  const terminal = new Terminal(options.terminal);
  const kind = (stream: { isTerminal: boolean }, inode: number): Handle => {
    const status: Status = stream.isTerminal
      ? plainStatus(S_IFCHR | 0o620, TERMINAL_INODE, { represents: TERMINAL_DEVICE })
      : plainStatus(S_IFIFO | 0o600, inode);
    return { seekable: false, status: () => status, terminal: stream.isTerminal ? terminal : undefined };
  };
  const input = new OpenFile(stdin.file?.handle ?? { ...kind(stdin, 1), ...reading(stdin) }, O_RDONLY);
  input.position = stdin.file?.position ?? 0;
  return [
    input,
    new OpenFile({ ...kind(stdout, 2), ...writing(stdout) }, O_WRONLY),
    new OpenFile({ ...kind(stderr, 3), ...writing(stderr) }, O_WRONLY),
  ];
}

function reading(stream: InputStream): Partial<Handle> {
  let ahead: Uint8Array | undefined;
  const peek = (): Uint8Array | undefined => (ahead ??= stream.read(LOOKAHEAD)?.slice());
  return {
    read(length) {
      if (ahead === undefined) return stream.read(length);
      const bytes = ahead.subarray(0, length);
      ahead = length < ahead.length ? ahead.subarray(length) : undefined;
      return bytes;
    },
    wait: () => stream.wait(),
    isChangedByHost: true,
    ready: () => (peek() === undefined ? 0 : peek()?.length ? POLLIN : POLLIN | POLLHUP),
    available: () => peek()?.length ?? 0,
  };
}

function writing(stream: OutputStream): Partial<Handle> {
  return {
    write(bytes) {
      const { length } = bytes;
      const drained = stream.write(bytes);
      return drained instanceof Promise ? drained.then(() => length) : length;
    },
    ready: () => POLLOUT,
  };
}
