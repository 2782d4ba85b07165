import type { TerminalControl } from "../host.js";
import type { SignalName } from "../signals/numbers.js";

/** The kernel's `struct termios`: four sets of flags, the line discipline and 19 control characters. */
export const TERMIOS_SIZE = 36;
const LOCAL_FLAGS = 12;
const CONTROL_CHARACTERS = 17;
const ISIG = 0o1;
const ICANON = 0o2;
/** The places of `VINTR`, `VQUIT` and `VSUSP` among the control characters. */
const signalKeys = [
  [0, "SIGINT"],
  [1, "SIGQUIT"],
  [10, "SIGTSTP"],
] as const;

/** What Linux gives a new pseudo-terminal: input, output, control and local flags. */
const initialFlags = [0o2400, 0o5, 0o277, 0o105073];
const initialCharacters = [3, 28, 127, 21, 4, 0, 1, 0, 17, 19, 26, 0, 18, 15, 23, 22];

/** The settings of the user's terminal, as the guest sees them. Only canonical mode reaches the real one. */
export class Terminal {
  readonly settings = new Uint8Array(TERMIOS_SIZE);

  constructor(private readonly control: TerminalControl | undefined) {
    const view = new DataView(this.settings.buffer);
    initialFlags.forEach((flags, index) => view.setUint32(4 * index, flags, true));
    this.settings.set(initialCharacters, CONTROL_CHARACTERS);
  }

  get size(): { rows: number; columns: number } {
    return this.control?.size() ?? { rows: 24, columns: 80 };
  }

  /** Out of canonical mode, the real terminal passes these keys on as they are. */
  signalFor(key: number): SignalName | undefined {
    const { settings } = this;
    if (key === 0 || (settings[LOCAL_FLAGS] & (ISIG | ICANON)) !== ISIG) return undefined;
    return signalKeys.find(([place]) => settings[CONTROL_CHARACTERS + place] === key)?.[1];
  }

  configure(settings: Uint8Array): void {
    const switched = (settings[LOCAL_FLAGS] ^ this.settings[LOCAL_FLAGS]) & ICANON;
    this.settings.set(settings);
    if (switched) this.control?.setRaw(!(settings[LOCAL_FLAGS] & ICANON));
  }
}
