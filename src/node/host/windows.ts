import fs from "node:fs";
import { codeOf } from "../host-errors.js";
import { type Host, hostError, type HostPaths, USUAL_PATH } from "./host.js";
import { positionOf } from "./position.js";
import { windowsFiles } from "./windows-files.js";
import { WindowsPaths } from "./windows-paths.js";

const USUAL_UMASK = 0o022;
/** The C library's table of descriptors. */
const OPEN_FILE_LIMIT = 8192;
const ONE_ABSOLUTE_PATH = /^([a-z]:[\\/]|\\\\)[^;]*$/i;
/** Ctrl-D or Ctrl-Z, and then Enter. */
// eslint-disable-next-line no-control-regex
const END_OF_TYPING = /^[\x04\x1a]\n$/;

/** A descriptor always blocks, so standard input comes through Node's stream, which reads ahead. */
function readInput(length: number): Uint8Array | undefined {
  const { stdin } = process;
  if (stdin.listenerCount("error") === 0) stdin.on("error", () => undefined);
  const bytes: Buffer | null = stdin.read(Math.min(length, stdin.readableLength) || undefined);
  if (bytes === null) return stdin.readableEnded || stdin.destroyed ? new Uint8Array(0) : undefined;
  if (!stdin.isTTY || stdin.isRaw) return bytes;
  const line = bytes.toString("latin1").replaceAll("\r", "");
  if (line === "") return undefined;
  return END_OF_TYPING.test(line) ? new Uint8Array(0) : Buffer.from(line, "latin1");
}

function writeOutput(descriptor: 1 | 2, bytes: Uint8Array): number {
  // Only Node's stream has the console take UTF-8 and escape sequences. It writes at once.
  const stream = descriptor === 1 ? process.stdout : process.stderr;
  if (stream.isTTY) {
    stream.write(bytes);
    return bytes.length;
  }
  try {
    return fs.writeSync(descriptor, bytes);
  } catch (error) {
    throw codeOf(error) === "EOF" ? hostError("EPIPE") : error;
  }
}

/** Windows' `PATH` holds nothing that a guest can run. */
function variables(paths: HostPaths): Record<string, string> {
  const forGuest = (value: string): string => (ONE_ABSOLUTE_PATH.test(value) ? paths.toPosix(value) : value);
  const others = Object.entries(process.env)
    .filter(([name]) => name.toUpperCase() !== "PATH")
    .map(([name, value = ""]) => [name, forGuest(value)]);
  return { ...Object.fromEntries(others), PATH: USUAL_PATH };
}

export function windowsHost(): Host {
  const paths = new WindowsPaths(process.cwd());
  return {
    paths,
    files: windowsFiles(paths),
    streams: { readInput, writeOutput, stateOf: (descriptor) => ({ position: positionOf(descriptor) }) },
    isLinux: false,
    hasDevices: false,
    variables: () => variables(paths),
    recoverArguments: (words) => words,
    takeUmask: () => USUAL_UMASK,
    openFileLimit: () => OPEN_FILE_LIMIT,
  };
}
