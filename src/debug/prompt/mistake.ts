import { type Phrase, phrase, term } from "../../../base/phrase.js";

/** A command that cannot be carried out. It has changed nothing, and the prompt goes on. */
export class Mistake extends Error {
  constructor(readonly text: Phrase) {
    super(text.toString());
  }
}

/** For what gdb has and the prompt has not. */
export function notHere(what: string, instead?: string): Mistake {
  return new Mistake(
    phrase`the prompt has no ${what}; use ${instead ? `${instead}, or ` : ""}gdb, with ${term("gdbServer")}`,
  );
}
