// `execve`: everything that can still fail, up to an ELF file and its arguments. The parent does the rest.
import { RomDataspace } from "../../../../memory/dataspace.js";
import { PAGE_SIZE } from "../../../../memory/page.js";
import { argumentRoom, sizeOnStack } from "../../address-space/initial-stack.js";
import { type Blocking, restarting } from "../../basics/blocking.js";
import { type ByteString, fromBytes } from "../../basics/byte-string.js";
import { fail } from "../../basics/errno.js";
import { ANY_EXECUTE, S_IFLNK, S_IFREG, typeOf, X_OK } from "../../files/file-system.js";
import type { OpenFile } from "../../files/open-file.js";
import { openRomAt, type RomFile } from "../../files/roms.js";
import { type ResolvedPath, existing } from "../../files/virtual.js";
import type { Thread } from "../../process/thread.js";
import { AT_EMPTY_PATH, AT_FDCWD, AT_SYMLINK_NOFOLLOW, openFileAt, resolveAt } from "../common/at.js";
import { call, checkFlags, NO_RESULT } from "../common/call.js";

/** Linux's `MAX_ARG_STRLEN`, with the NUL. */
const LONGEST_STRING = 32 * PAGE_SIZE;
/** How much of a script's first line Linux reads. */
const HEADER_SIZE = 256;
const MOST_NESTED_SCRIPTS = 5;
const READ_CHUNK = 2 ** 17;
const LARGEST_UNNAMED_PROGRAM = 2 ** 30;

interface Executable {
  readonly file: RomFile;
  readonly executablePath: ByteString;
}

function loadStrings(thread: Thread, list: number): ByteString[] {
  const { memory, process, wordBytes } = thread;
  const strings: ByteString[] = [];
  let room = argumentRoom(process);
  for (let at = list; list !== 0; at += wordBytes) {
    const address = thread.loadWord(at);
    if (address === 0n) break;
    const bytes = memory.readCString(address, LONGEST_STRING);
    room -= bytes.length + 1 + wordBytes;
    if (bytes.length === LONGEST_STRING || room < 0) fail("E2BIG");
    strings.push(fromBytes(bytes));
  }
  return strings;
}

function fromEntry(entry: ResolvedPath): Executable {
  const found = existing(entry);
  const { status, mount, inner, path } = found;
  if (typeOf(status) !== S_IFREG) fail(typeOf(status) === S_IFLNK ? "ELOOP" : "EACCES");
  mount.fileSystem.checkAccess(inner, X_OK);
  return { file: openRomAt(found), executablePath: path };
}

/** A file that has no name any more, or never had one. Its descriptor may close, so it is read at once. */
function fromHandle({ handle, origin }: OpenFile): Executable {
  const status = handle.status();
  if (typeOf(status) !== S_IFREG || !(status.mode & ANY_EXECUTE)) fail("EACCES");
  if (status.size > LARGEST_UNNAMED_PROGRAM) fail("ENOMEM");
  const bytes = new Uint8Array(status.size);
  for (let done = 0; done < bytes.length;) {
    const piece = handle.read?.(Math.min(bytes.length - done, READ_CHUNK), done);
    if (!piece?.length) fail("EIO");
    bytes.set(piece, done);
    done += piece.length;
  }
  const executablePath = origin?.location.path ?? handle.label ?? "/";
  return { file: { status, dataspace: new RomDataspace(bytes) }, executablePath };
}

function findExecutable(thread: Thread, directory: number, path: ByteString, flags: number): Executable {
  const file = openFileAt(thread, directory, path, flags);
  if (file && (file.origin?.location.removed ?? true)) return fromHandle(file);
  return fromEntry(resolveAt(thread, directory, path, flags));
}

/** The interpreter of a `#!` script, and then the rest of the line as one argument. Undefined for any other file. */
function interpreterOf({ dataspace }: RomFile): ByteString[] | undefined {
  const header = fromBytes(dataspace.view(0, Math.min(dataspace.length, HEADER_SIZE)));
  if (!header.startsWith("#!")) return undefined;
  const [line] = header.slice(2).split(/[\n\0]/);
  const [, interpreter, rest] = /^[ \t]*([^ \t]+)(.*)$/s.exec(line) ?? fail("ENOEXEC");
  const isCutOff = 2 + line.length === HEADER_SIZE;
  if (isCutOff && rest === "") fail("ENOEXEC");
  const argument = (isCutOff ? rest.slice(0, -1) : rest).replace(/^[ \t]+|[ \t]+$/g, "");
  return argument === "" ? [interpreter] : [interpreter, argument];
}

function* execute(
  thread: Thread,
  directory: number,
  path: ByteString,
  argv: number,
  envp: number,
  flags: number,
): Blocking {
  const { process } = thread;
  const { scheduler, loader = thread.failAsMissing("execve while only linking") } = process.kernel;
  checkFlags(flags, AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW);
  let executable = findExecutable(thread, directory, path, flags);
  const isPlain = directory === AT_FDCWD || path.startsWith("/");
  const executedAs = isPlain ? path : `/dev/fd/${directory}${path && "/"}${path}`;
  const [first = "", ...others] = loadStrings(thread, argv);
  const environment = loadStrings(thread, envp);

  let words = [first, ...others];
  for (let script = executedAs, depth = 0, line; (line = interpreterOf(executable.file)); [script] = line) {
    // The interpreter could not open a script by a descriptor that is about to close.
    if (!isPlain && process.descriptors.get(directory).closeOnExec) fail("ENOENT");
    if (++depth > MOST_NESTED_SCRIPTS) fail("ELOOP");
    words = [...line, script, ...words.slice(1)];
    executable = findExecutable(thread, AT_FDCWD, line[0], 0);
  }
  if (sizeOnStack(process, [...words, ...environment]) > argumentRoom(process)) fail("E2BIG");

  const request = { ...executable, executedAs, arguments: words, environment };
  for (let waiting; (waiting = loader.execute(process, request));) {
    // Nobody runs meanwhile, so that the host's speed does not show in the order of the threads.
    scheduler.holdUntil(waiting);
    yield waiting;
  }
  return NO_RESULT;
}

const execveat = call(["int", "path", "pointer", "pointer", "int"], (...values) =>
  restarting("always", execute(...values)),
);

export const execCalls = {
  execveat,
  execve: call(["path", "pointer", "pointer"], (thread, path, argv, envp) =>
    execveat.run(thread, AT_FDCWD, path, argv, envp, 0),
  ),
};
