import {
  type FileHandle,
  O_APPEND,
  O_RDONLY,
  O_RDWR,
  O_WRONLY,
  plainStatus,
  POLLHUP,
  POLLIN,
  POLLOUT,
  S_IFIFO,
  type FileStatus,
} from "../files/file-system.js";
import { OpenFile } from "../files/open-file.js";
import { WaitQueue } from "../files/wait-queue.js";
import type { StandardStreams, InputStream, OutputStream, RedirectedFile } from "./host-streams.js";
import { Terminal, type TerminalSession } from "./terminal.js";

/** How much `FIONREAD` reads to learn how much input there is. */
const LOOKAHEAD = 4096;

const noInput: InputStream = { isTerminal: false, read: () => new Uint8Array(0), wait: async () => {} };
const noOutput: OutputStream = { isTerminal: false, write: () => {} };

/** Descriptors 0, 1 and 2. A stream that was not handed over is empty, or drops what it gets. */
export function standardStreams(
  given: StandardStreams,
  session: TerminalSession,
): { streams: OpenFile[]; terminal?: Terminal; terminalHandle?: FileHandle } {
  const { stdin = noInput, stdout = noOutput, stderr = noOutput, terminal: control } = given;
  const screen = [stdout, stderr].find(({ isTerminal }) => isTerminal);
  const keyboard = stdin.isTerminal ? stdin : control?.keyboard;
  const terminal = stdin.isTerminal || screen ? new Terminal(session, control, keyboard, screen) : undefined;
  const onScreen = terminal?.handle(screen ? writing(screen) : {});
  const open = (
    stream: InputStream | OutputStream,
    inode: number,
    access: number,
    transfers: Partial<FileHandle>,
  ): OpenFile => {
    if (stream.file) return redirected(stream.file, access);
    if (terminal && onScreen && stream.isTerminal)
      return new OpenFile(stream === stderr ? terminal.handle(transfers) : onScreen, O_RDWR);
    const status = (): FileStatus => plainStatus(S_IFIFO | 0o600, inode);
    return new OpenFile({ seekable: false, label: `pipe:[${inode}]`, status, ...transfers }, access);
  };
  const input = open(stdin, 1, O_RDONLY, {
    ...lookingAhead((length) => stdin.read(length)),
    wait: () => stdin.wait(),
    isChangedByHost: true,
  });
  const output = open(stdout, 2, O_WRONLY, writing(stdout));
  // After `>file 2>&1` both have one position.
  const errors =
    stderr.file && stderr.file === stdout.file ? output : open(stderr, 3, O_WRONLY, writing(stderr));
  return { streams: [input, output, errors], terminal, terminalHandle: onScreen };
}

function redirected(given: RedirectedFile, access: number): OpenFile {
  const handle = { ...given.handle, close: (): void => given.leaveAt?.(file.position) };
  const file: OpenFile = new OpenFile(handle, access | (given.appends ? O_APPEND : 0));
  file.position = given.position;
  return file;
}

/** Reads a stream that cannot be asked whether it has input. What is read ahead is lost to the next command. */
export function lookingAhead(
  read: InputStream["read"],
): Required<Pick<FileHandle, "read" | "ready" | "available">> {
  let ahead: Uint8Array | undefined;
  const fill = (length: number): Uint8Array | undefined => {
    if (ahead?.length === 0 || length <= (ahead?.length ?? 0)) return ahead;
    const more = read(length - (ahead?.length ?? 0));
    if (ahead === undefined) return (ahead = more?.slice());
    const joined = new Uint8Array(ahead.length + (more?.length ?? 0));
    joined.set(ahead);
    joined.set(more ?? [], ahead.length);
    return (ahead = joined);
  };
  return {
    read(length) {
      const bytes = ahead && fill(length);
      if (bytes === undefined) return read(length);
      ahead = length < bytes.length ? bytes.subarray(length) : undefined;
      return bytes.subarray(0, length);
    },
    ready: () => (fill(1) === undefined ? 0 : ahead?.length ? POLLIN : POLLIN | POLLHUP),
    available: () => fill(LOOKAHEAD)?.length ?? 0,
  };
}

/** One write at a time is under way, so that those of several threads do not mix. */
function writing(stream: OutputStream): Partial<FileHandle> {
  const waitQueue = new WaitQueue();
  let isBusy = false;
  return {
    write(bytes) {
      if (isBusy) return undefined;
      const { length } = bytes;
      const drained = stream.write(bytes);
      if (!(drained instanceof Promise)) return length;
      isBusy = true;
      const done = (): void => {
        isBusy = false;
        waitQueue.announce();
      };
      drained.then(done, done);
      const taken = drained.then(() => length);
      // The writer may be gone by the time it fails.
      taken.catch(() => {});
      return taken;
    },
    wait: waitQueue.wait,
    edges: waitQueue.edges,
    ready: () => (isBusy ? 0 : POLLOUT),
  };
}
