// Real gdb, and a guest that waits for it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { tmpdir } from "node:os";
import { ELFHOST } from "../support/toolchain.js";

export const TIMEOUT = 100_000;
const children = [];
afterEach(() => children.splice(0).forEach((child) => child.kill("SIGKILL")));

/** Both streams go into `text`. */
export function start(command: string, args: string[]) {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, DEBUGINFOD_URLS: "", LC_ALL: "C" };
  const child = spawn(command, args, { env, cwd: tmpdir(), stdio: ["ignore", "pipe", "pipe"] });
  children.push(child);
  let text = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk) => {
      text += chunk;
      child.emit("output");
    });
  }
  const ended = once(child, "close").then(([status]) => ({ status, text }));
  async function until(pattern: RegExp) {
    while (!pattern.test(text)) {
      if ((await Promise.race([once(child, "output"), ended])).text !== undefined) throw new Error(text);
    }
    return pattern.exec(text);
  }
  return { child, ended, until };
}

export async function serve(...args: string[]) {
  const guest = start(process.execPath, [ELFHOST, "run", "-g", "0", ...args]);
  const [, port] = await guest.until(/target remote 127\.0\.0\.1:(\d+)'/);
  return { ...guest, port: Number(port) };
}

/** gdb is given no file: it gets the program and its libraries from us. */
export function startGdb(port: number, commands: string[]) {
  const all = ["set breakpoint pending on", `target remote 127.0.0.1:${port}`, ...commands];
  const args = all.flatMap((command) => ["-ex", command]);
  // One stream keeps an error beside its command.
  return start("sh", ["-c", 'exec gdb-multiarch -nx -batch "$@" 2>&1', "sh", ...args]);
}

/** What gdb says with no guest. */
export async function askGdbOffline(commands: string[]) {
  const args = commands.flatMap((command) => ["-ex", command]);
  return (await start("sh", ["-c", 'exec gdb-multiarch -nx -batch "$@" 2>&1', "sh", ...args]).ended).text;
}

/** `answers` has what gdb said to each command. */
export async function askGdb(args: string[], commands: string[]) {
  const guest = await serve(...args);
  const marked = commands.flatMap((command) => ["echo @@", command]);
  const { text } = await startGdb(guest.port, marked).ended;
  return { answers: text.split("@@").slice(1), ended: guest.ended };
}

/** Runs each command, and expects what stands beside it in gdb's output, in this order. */
export async function debug(args: string[], script: [command: string, expected?: RegExp][]) {
  const { answers, ended } = await askGdb(
    args,
    script.map(([command]) => command),
  );
  expect(script.map(([command], n) => [command, answers[n]])).toEqual(
    script.map(([command, expected]) => [command, expect.stringMatching(expected ?? /^/)]),
  );
  return ended;
}
