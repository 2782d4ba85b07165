// What passes between a machine's firmware and its user: input, output and notices.
import { ElfhostError } from "../../../base/errors.js";
import { inApiWords, type Phrase } from "../../../base/phrase.js";
import type { Cpu } from "../../../cpu/cpu.js";
import { type ByteString, fromBytes, toBytes } from "../../linux/basics/byte-string.js";
import { type FileHandle, plainStatus, POLLIN, S_IFIFO } from "../../linux/files/file-system.js";
import type { OutputStream, StandardStreams } from "../../linux/streams/host-streams.js";
import { isPromise } from "../arguments.js";
import { CAPTURE_LIMIT, tooMuchOutput } from "../load/streams.js";
import type { FirmwareOptions } from "../types.js";

export class MachineConsole {
  /** Both are strings, which snapshots share without a copy. */
  input: ByteString = "";
  output: ByteString = "";
  /** Set when the kernel looks for input and finds none. */
  isStarved = false;
  private readonly notices: string[] = [];

  constructor(
    private readonly cpu: Cpu,
    private readonly listeners: Pick<FirmwareOptions, "stdout" | "onNotice">,
  ) {}

  /** For the kernel. It gets the input as a file: it would read ahead in a stream, where no snapshot sees that. */
  get streams(): StandardStreams {
    const hasInput = (): boolean => this.input !== "" || !(this.isStarved = true);
    const read = (length: number): Uint8Array | undefined => (hasInput() ? this.take(length) : undefined);
    const handle: FileHandle = {
      seekable: false,
      status: () => plainStatus(S_IFIFO | 0o600, 1),
      read,
      ready: () => (hasInput() ? POLLIN : 0),
      available: () => this.input.length,
    };
    const stdout: OutputStream = { isTerminal: false, write: (bytes) => this.print(fromBytes(bytes)) };
    return {
      stdin: { isTerminal: false, read, wait: async () => {}, file: { handle, position: 0 } },
      stdout,
      stderr: stdout,
    };
  }

  /** Up to so many bytes of the input. */
  take(length: number): Uint8Array {
    const bytes = toBytes(this.input.slice(0, length));
    this.input = this.input.slice(length);
    return bytes;
  }

  print(text: ByteString): void {
    if (this.output.length + text.length > CAPTURE_LIMIT) throw tooMuchOutput("stdout");
    this.output += text;
    if (this.listeners.stdout) this.cpu.requestYield();
  }

  notice(message: Phrase): void {
    this.notices.push(inApiWords(message));
    this.cpu.requestYield();
  }

  save(): () => void {
    const { input, output } = this;
    return () => void Object.assign(this, { input, output });
  }

  /** Comes between instructions, where they may do what a hook may. Says whether there was any news. */
  tellListeners(): boolean {
    const { stdout, onNotice } = this.listeners;
    const notices = this.notices.splice(0);
    for (const notice of notices) onNotice?.(notice);
    if (stdout === undefined || this.output === "") return notices.length > 0;
    const bytes = toBytes(this.output);
    this.output = "";
    if (isPromise(stdout(bytes)))
      throw new ElfhostError("USAGE", "stdout has returned a promise, but a machine does not wait for it");
    return true;
  }
}
