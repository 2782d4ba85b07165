// Where the debugging options of a run write: each event is text, or one line of JSON.
import { stringify } from "../text.js";

export class EventLog {
  constructor(
    private readonly print: (lines: readonly string[]) => void,
    readonly isJson: boolean,
  ) {}

  /** Only the form that is wanted is made. */
  write(event: string, fields: () => object, text: () => string | readonly string[]): void {
    this.print(this.isJson ? [stringify({ event, ...fields() })] : [text()].flat());
  }
}
