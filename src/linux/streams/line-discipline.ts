// What a terminal does to keys before a program reads them, as termios(3) describes it.
import type { SignalName } from "../signals/numbers.js";

/** The kernel's `struct termios`: four sets of flags, the line discipline and 19 control characters. */
export const TERMIOS_SIZE = 36;
const [INPUT_FLAGS, LOCAL_FLAGS, CONTROL_CHARACTERS] = [0, 12, 17];
const [INLCR, IGNCR, ICRNL] = [0o100, 0o200, 0o400];
const LOCAL = { ISIG: 0o1, ICANON: 0o2, ECHO: 0o10, ECHONL: 0o100, NOFLSH: 0o200, ECHOCTL: 0o1000 } as const;
const V = {
  INTR: 0,
  QUIT: 1,
  ERASE: 2,
  KILL: 3,
  EOF: 4,
  TIME: 5,
  MIN: 6,
  SUSP: 10,
  EOL: 11,
  WERASE: 14,
} as const;
const signalKeys = { INTR: "SIGINT", QUIT: "SIGQUIT", SUSP: "SIGTSTP" } as const;
const [BACKSPACE, TAB, NEWLINE, RETURN, SPACE, CARET, DELETE] = [8, 9, 10, 13, 32, 94, 127];
const TENTH_OF_A_SECOND = 100_000_000n;

/** What Linux gives a new pseudo-terminal: input, output, control and local flags. */
const initialFlags = [0o2400, 0o5, 0o277, 0o105073];
const initialCharacters = [3, 28, 127, 21, 4, 0, 1, 0, 17, 19, 26, 0, 18, 15, 23, 22];

const continuesCharacter = (byte: number): boolean => (byte & 0xc0) === 0x80;

export class LineDiscipline {
  readonly settings = new Uint8Array(TERMIOS_SIZE);
  private readonly view = new DataView(this.settings.buffer);
  /** What a read may take: whole lines in canonical mode, where an empty one is an end of file. */
  private readonly finished: number[][] = [];
  private line: number[] = [];

  constructor(
    private readonly echo: (bytes: number[]) => void,
    private readonly signal: (name: SignalName) => void,
  ) {
    initialFlags.forEach((flags, index) => this.view.setUint32(4 * index, flags, true));
    this.settings.set(initialCharacters, CONTROL_CHARACTERS);
  }

  /** Whether a terminal as a shell leaves it does the same. */
  get isOrdinary(): boolean {
    const keys = initialCharacters.slice(0, V.EOF + 1);
    return (
      this.has("ISIG") &&
      this.has("ICANON") &&
      this.has("ECHO") &&
      (this.view.getUint32(INPUT_FLAGS, true) & (INLCR | IGNCR | ICRNL)) === ICRNL &&
      keys.every((key, index) => key === this.settings[CONTROL_CHARACTERS + index])
    );
  }

  /** In nanoseconds, if a read is to give up and return nothing. */
  get readTimeout(): bigint | undefined {
    if (this.has("ICANON") || this.character("MIN") > 0) return undefined;
    return BigInt(this.character("TIME")) * TENTH_OF_A_SECOND;
  }

  get isReadable(): boolean {
    return this.finished.length > 0;
  }

  get available(): number {
    return this.finished.reduce((sum, { length }) => sum + length, 0);
  }

  has(flag: keyof typeof LOCAL): boolean {
    return (this.view.getUint32(LOCAL_FLAGS, true) & LOCAL[flag]) !== 0;
  }

  passKeysThrough(): void {
    const settings = new DataView(this.settings.slice().buffer);
    settings.setUint32(INPUT_FLAGS, 0, true);
    settings.setUint32(LOCAL_FLAGS, LOCAL.ISIG, true);
    this.configure(new Uint8Array(settings.buffer));
  }

  configure(settings: Uint8Array): void {
    this.settings.set(settings);
    if (!this.has("ICANON") && this.line.length > 0) this.finishLine();
  }

  discard(): void {
    this.finished.length = this.line.length = 0;
  }

  /** Takes a line that another terminal has edited and echoed. */
  accept(line: Uint8Array): void {
    this.finished.push([...line]);
  }

  read(length: number): Uint8Array | undefined {
    if (!this.isReadable) return undefined;
    const bytes: number[] = [];
    do {
      bytes.push(...this.finished[0].splice(0, length - bytes.length));
      if (this.finished[0].length === 0) this.finished.shift();
    } while (!this.has("ICANON") && this.isReadable && bytes.length < length);
    return Uint8Array.from(bytes);
  }

  press(key: number): void {
    for (const [name, signal] of Object.entries(signalKeys)) {
      if (!this.has("ISIG") || !this.is(key, name as keyof typeof signalKeys)) continue;
      if (!this.has("NOFLSH")) this.discard();
      this.show(this.picture(key));
      return this.signal(signal);
    }
    const flags = this.view.getUint32(INPUT_FLAGS, true);
    if (key === RETURN && flags & IGNCR) return;
    if (key === RETURN && flags & ICRNL) key = NEWLINE;
    else if (key === NEWLINE && flags & INLCR) key = RETURN;
    if (this.has("ICANON") && this.edit(key)) return;
    this.line.push(key);
    if (key === NEWLINE && this.has("ICANON") && this.has("ECHONL")) this.echo([key]);
    else this.show(this.picture(key));
    if (!this.has("ICANON") || key === NEWLINE || this.is(key, "EOL")) this.finishLine();
  }

  /** Says whether the key is one that edits the line. */
  private edit(key: number): boolean {
    if (this.is(key, "EOF")) this.finishLine();
    else if (this.is(key, "ERASE")) this.erase();
    else if (this.is(key, "KILL")) while (this.line.length > 0) this.erase();
    else if (this.is(key, "WERASE")) {
      while (this.line.at(-1) === SPACE) this.erase();
      while ((this.line.at(-1) ?? SPACE) !== SPACE) this.erase();
    } else return false;
    return true;
  }

  private erase(): void {
    let byte = this.line.pop();
    while (byte !== undefined && continuesCharacter(byte)) byte = this.line.pop();
    if (byte !== undefined) this.show(this.picture(byte).flatMap(() => [BACKSPACE, SPACE, BACKSPACE]));
  }

  private finishLine(): void {
    this.finished.push(this.line);
    this.line = [];
  }

  private picture(key: number): number[] {
    const isControl = key === DELETE || (key < SPACE && key !== TAB && key !== NEWLINE);
    return isControl && this.has("ECHOCTL") ? [CARET, key ^ 0x40] : [key];
  }

  private show(bytes: number[]): void {
    if (this.has("ECHO")) this.echo(bytes);
  }

  private character(name: keyof typeof V): number {
    return this.settings[CONTROL_CHARACTERS + V[name]];
  }

  /** Zero switches a control character off. */
  private is(key: number, name: keyof typeof V): boolean {
    return key !== 0 && key === this.character(name);
  }
}
