import { orNothing } from "../basics/errno.js";
import {
  type FileHandle,
  plainStatus,
  POLLHUP,
  POLLIN,
  POLLOUT,
  S_IFCHR,
  type FileStatus,
} from "../files/file-system.js";
import type { SignalName } from "../signals/numbers.js";
import type { InputStream, OutputStream, TerminalControl } from "./host-streams.js";
import { LineDiscipline } from "./line-discipline.js";

/** `/dev/pts/0`: major 136, minor 0. */
export const terminalStatus = (): FileStatus => plainStatus(S_IFCHR | 0o620, 4, { rdev: 136n << 8n });
/** The longest line that Linux's terminals take. */
const LINE = 4096;

export interface WindowSize {
  readonly rows: number;
  readonly columns: number;
}

/** What a terminal needs of the processes that it controls. */
export interface TerminalSession {
  signalForeground(name: SignalName): void;
  /** Marks a promise that the host will settle. While there is one, waiting is no deadlock. */
  fromHost(promise: Promise<void>): Promise<void>;
}

/**
 * The user's terminal. Node can only switch the real one between ordinary and raw. So it edits lines itself until the
 * guest changes that or controls jobs, and from then on it is raw and the keys go through our line discipline.
 */
export class Terminal {
  readonly discipline = new LineDiscipline(
    (bytes) => void orNothing(() => this.screen?.write(Uint8Array.from(bytes)))?.catch(() => {}),
    // A key may be read in the midst of a call, which has to be over before its process can end.
    (name) => queueMicrotask(() => this.signal(name)),
  );
  /** A debugger's prompt on the same terminal. Ctrl-C is its own, and so is every key while it holds the guest. */
  prompt: { readonly isHolding: () => boolean; readonly interrupt: () => void } | undefined;
  /** Whether a guest has chosen a foreground group. */
  controlsJobs = false;
  private isRaw = false;
  private isListening = false;
  private hasHungUp = false;
  private chosenSize: { readonly size: WindowSize; readonly real: string } | undefined;

  constructor(
    private readonly session: TerminalSession,
    private readonly control: TerminalControl | undefined,
    private readonly keyboard: InputStream | undefined,
    private readonly screen: OutputStream | undefined,
  ) {}

  /** What the guest has set holds until the real window changes. */
  get size(): WindowSize {
    const real = this.control?.size();
    const chosen = this.chosenSize?.real === JSON.stringify(real ?? {}) ? this.chosenSize : undefined;
    return chosen?.size ?? real ?? { rows: 24, columns: 80 };
  }

  set size(size: WindowSize) {
    this.chosenSize = { size, real: JSON.stringify(this.control?.size() ?? {}) };
  }

  /** `output` writes to the screen. */
  handle(output: Partial<FileHandle>): FileHandle {
    const { discipline, keyboard } = this;
    return {
      write: output.write,
      seekable: false,
      label: "/dev/pts/0",
      isTerminal: true,
      isChangedByHost: true,
      status: terminalStatus,
      read: (length) => this.read(length),
      available: () => (this.look(), discipline.available),
      ready: () => {
        this.look();
        const input = this.hasHungUp ? POLLIN | POLLHUP : discipline.isReadable ? POLLIN : 0;
        return input | (output.ready?.() ?? POLLOUT);
      },
      wait: () =>
        Promise.race([keyboard?.wait() ?? [], output.ready?.() === 0 ? (output.wait?.() ?? []) : []].flat()),
    };
  }

  configure(settings: Uint8Array): void {
    this.change(() => this.discipline.configure(settings));
  }

  /** For a serial line: each key comes at once and as it is, with no echo. Ctrl-C still signals. */
  passKeysThrough(): void {
    this.change(() => this.discipline.passKeysThrough());
  }

  beginJobControl(): void {
    this.change(() => (this.controlsJobs = true));
  }

  discardInput(): void {
    if (this.isRaw) this.look();
    this.discipline.discard();
  }

  /** Leaves the real terminal as it was found. */
  close(): void {
    this.setRaw(false);
  }

  private signal(name: SignalName): void {
    if (name === "SIGINT" && this.prompt) this.prompt.interrupt();
    else this.session.signalForeground(name);
  }

  private setRaw(raw: boolean): void {
    if (raw === this.isRaw) return;
    this.isRaw = raw;
    this.control?.setRaw(raw);
  }

  private read(length: number): Uint8Array | undefined {
    const { discipline, keyboard } = this;
    if (keyboard === undefined) return new Uint8Array(0);
    if (!this.isRaw && !discipline.isReadable) return keyboard.read(length);
    this.look();
    return discipline.read(length) ?? (this.hasHungUp ? new Uint8Array(0) : undefined);
  }

  /** Takes in what has been typed. */
  private look(): void {
    if (!this.isRaw && this.discipline.isReadable) return;
    const bytes = orNothing(() => this.keyboard?.read(LINE));
    if (bytes === undefined) return;
    if (!this.isRaw) return this.discipline.accept(bytes);
    this.hasHungUp = bytes.length === 0;
    for (const key of bytes.slice()) this.discipline.press(key);
  }

  private change(apply: () => void): void {
    // What has been typed so far falls under the old settings.
    if (this.isRaw) this.look();
    apply();
    this.setRaw(this.keyboard !== undefined && (!this.discipline.isOrdinary || this.controlsJobs));
    if (!this.isListening) void this.listen();
  }

  /** Ctrl-C has to be seen, and keys echoed, while the guest does not read. */
  private async listen(): Promise<void> {
    const { discipline } = this;
    const isNeeded = (): boolean =>
      this.isRaw && !this.hasHungUp && (discipline.has("ISIG") || discipline.has("ECHO"));
    this.isListening = true;
    while (this.keyboard && isNeeded()) {
      await this.session.fromHost(this.keyboard.wait());
      if (isNeeded() && !this.prompt?.isHolding()) this.look();
    }
    this.isListening = false;
  }
}
