// Reading from a terminal, and its requests of `ioctl`.
import { hex } from "../../../../base/text.js";
import { type Blocking, Interrupted } from "../../basics/blocking.js";
import { fail, SystemError } from "../../basics/errno.js";
import { fixedStructure, integer } from "../../basics/structure.js";
import { O_NONBLOCK } from "../../files/file-system.js";
import type { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";
import { signalCodes } from "../../signals/info.js";
import { contains, signalNumbers } from "../../signals/numbers.js";
import { TERMIOS_SIZE } from "../../streams/line-discipline.js";
import type { Terminal } from "../../streams/terminal.js";
import { whenReady } from "../common/waiting.js";

// prettier-ignore
const requests = {
  TCGETS: 0x5401, TCSETS: 0x5402, TCSETSW: 0x5403, TCSETSF: 0x5404, TCSBRK: 0x5409, TCXONC: 0x540a, TCFLSH: 0x540b,
  TIOCSCTTY: 0x540e, TIOCGPGRP: 0x540f, TIOCSPGRP: 0x5410, TIOCOUTQ: 0x5411, TIOCGWINSZ: 0x5413, TIOCSWINSZ: 0x5414,
  TIOCGSID: 0x5429, TCGETS2: 0x802c542a, TCSETS2: 0x402c542b, TCSETSW2: 0x402c542c, TCSETSF2: 0x402c542d,
} as const;
const [TCOFLUSH, TCIOFLUSH] = [1, 2];
const BAUD_RATE = 38400;
const winsize = fixedStructure<"rows" | "columns">({ rows: "u16", columns: "u16", pixels: 4 });
/** What `struct termios2` adds. */
const speeds = fixedStructure({ input: "u32", output: "u32" });

/** The terminal controls the session that the run began in. */
function isControlled({ process }: Thread): boolean {
  return process.family.sessionId === process.kernel.identity.processId;
}

export function terminalOf({ process }: Thread, { handle }: OpenFile): Terminal | undefined {
  return handle.isTerminal ? process.kernel.terminal : undefined;
}

/** Stops a background job that uses the terminal. Its call starts again when it goes on. */
function requireForeground(thread: Thread, terminal: Terminal, name: "SIGTTIN" | "SIGTTOU"): void {
  const { family, signals, kernel } = thread.process;
  const signal = signalNumbers[name];
  if (!terminal.controlsJobs || kernel.foregroundGroup === family.groupId || !isControlled(thread)) return;
  if (contains(thread.signals.blocked, signal) || signals.actions.disposition(signal) === "ignore")
    return name === "SIGTTIN" ? fail("EIO") : undefined;
  for (const member of kernel.membersOf(family.groupId))
    member.signals.send({ signal, code: signalCodes.SI_KERNEL });
  throw new Interrupted();
}

export function* readTerminal(
  thread: Thread,
  file: OpenFile,
  terminal: Terminal,
  length: number,
): Blocking<Uint8Array> {
  const { readTimeout } = terminal.discipline;
  const attempt = (): Uint8Array | undefined => {
    requireForeground(thread, terminal, "SIGTTIN");
    return file.handle.read?.(length, 0);
  };
  try {
    return yield* whenReady(thread, file, attempt, { dontWait: readTimeout === 0n, timeout: readTimeout });
  } catch (error) {
    if (error instanceof SystemError && error.code === "EAGAIN" && !(file.flags & O_NONBLOCK))
      return new Uint8Array(0);
    throw error;
  }
}

function setForeground(thread: Thread, terminal: Terminal, group: number): void {
  const { kernel, family } = thread.process;
  requireForeground(thread, terminal, "SIGTTOU");
  if (group < 0) fail("EINVAL");
  if (!isControlled(thread)) fail("ENOTTY");
  const member = kernel.membersOf(group).at(0) ?? kernel.processes.get(group) ?? fail("ESRCH");
  if (member.family.sessionId !== family.sessionId) fail("EPERM");
  kernel.foregroundGroup = group;
  terminal.beginJobControl();
}

export function controlTerminal(thread: Thread, terminal: Terminal, request: number, argument: number): void {
  const { memory, process } = thread;
  switch (request) {
    case requests.TCGETS:
    case requests.TCGETS2:
      if (request === requests.TCGETS2)
        thread.store(speeds, argument + TERMIOS_SIZE, { input: BAUD_RATE, output: BAUD_RATE });
      return memory.write(argument, terminal.discipline.settings);
    case requests.TCSETS:
    case requests.TCSETSW:
    case requests.TCSETSF:
    case requests.TCSETS2:
    case requests.TCSETSW2:
    case requests.TCSETSF2:
      requireForeground(thread, terminal, "SIGTTOU");
      if (request === requests.TCSETSF || request === requests.TCSETSF2) terminal.discardInput();
      return terminal.configure(memory.read(argument, TERMIOS_SIZE));
    case requests.TIOCGWINSZ:
      return thread.store(winsize, argument, { ...terminal.size });
    case requests.TIOCSWINSZ: {
      const { rows, columns } = thread.load(winsize, argument);
      terminal.size = { rows: Number(rows), columns: Number(columns) };
      return;
    }
    case requests.TIOCGPGRP:
      if (!isControlled(thread)) fail("ENOTTY");
      return thread.store(integer, argument, {
        value: process.kernel.foregroundGroup,
      });
    case requests.TIOCSPGRP:
      return setForeground(thread, terminal, Number(thread.load(integer, argument).value));
    case requests.TIOCGSID:
      return thread.store(integer, argument, {
        value: isControlled(thread) ? process.family.sessionId : fail("ENOTTY"),
      });
    case requests.TIOCSCTTY:
      return isControlled(thread) ? undefined : fail("EPERM");
    case requests.TCFLSH:
      if (argument > TCIOFLUSH) fail("EINVAL");
      return argument === TCOFLUSH ? undefined : terminal.discardInput();
    // No output is queued on our side, to count, to drain or to hold.
    case requests.TIOCOUTQ:
      return thread.store(integer, argument, { value: 0 });
    case requests.TCSBRK:
    case requests.TCXONC:
      return;
    default:
      return thread.failAsMissing(`terminal ioctl ${hex(request)}`, "ENOTTY");
  }
}
