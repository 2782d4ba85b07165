import { ElfhostError, type PhrasedDetail, phrasesOf } from "../../base/errors.js";
import type { Phrase } from "../../base/phrase.js";
import { missingFeature } from "../../base/host-features.js";
import { printable } from "../../base/text.js";
import { codeOf, guestCodeOf } from "../node/host-errors.js";
import { OutputError, writeText } from "./output.js";
import { withFlags } from "./vocabulary.js";

export const OWN_FAULT = 125;
const BROKEN_PIPE = 141;
/** For so long, a message waits for a full pipe. */
const LONGEST_WAIT_MS = 2000;

/** Why output fails, as a user would say it. */
const reasons: Readonly<Record<string, string | undefined>> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file is too large",
  EBADF: "it is not open for writing",
};

/** Writes at once, so that the lines keep their place among the guest's. A closed stream loses them. */
export function printLines(descriptor: 1 | 2, lines: readonly string[]): void {
  try {
    writeText(descriptor, lines.map((line) => `${line}\n`).join(""), performance.now() + LONGEST_WAIT_MS);
  } catch (error) {
    if (!(error instanceof OutputError)) throw error;
  }
}

/** A message of elfhost's own, on standard error. */
export function say(message: Phrase, lines: readonly string[] = []): void {
  printLines(2, [`elfhost: ${withFlags(message)}`, ...lines]);
}

function formatDetails(details: readonly PhrasedDetail[]): string[] {
  const width = Math.max(...details.map(([label]) => (label === "hint" ? 0 : label.length)));
  return details.map(
    ([label, text]) => `  ${`${label}:`.padEnd(label === "hint" ? 0 : width + 1)} ${withFlags(text)}`,
  );
}

/** Prints an error, and returns the exit status for it. */
export function reportError(error: unknown): number {
  if (error instanceof ElfhostError) {
    const { message, details } = phrasesOf(error);
    say(message, formatDetails(details));
    return error.exitStatus;
  }
  const guestCode = guestCodeOf(error);
  if (error instanceof OutputError) {
    if (error.reason === "EPIPE") return BROKEN_PIPE;
    say(`${error.message}: ${reasons[error.reason] ?? error.reason}`);
  } else if (guestCode !== undefined) {
    if (guestCode === "EPIPE") return BROKEN_PIPE;
    say(`input or output failed: ${reasons[guestCode] ?? guestCode}`);
  } else if (error instanceof RangeError && /allocat/i.test(error.message)) {
    return reportError(new ElfhostError("LIMIT_REACHED", "the host is out of memory"));
  } else if (codeOf(error) !== undefined) {
    say(printable((error as Error).message));
  } else {
    // An engine that is too old can fail anywhere.
    const cause = missingFeature();
    if (cause) return reportError(cause);
    if (process.env.ELFHOST_STACK && error instanceof Error) say(`internal error: ${error.stack}`);
    else say(`internal error: ${printable(String(error))}`, ["  hint: set ELFHOST_STACK=1 to see where"]);
  }
  return OWN_FAULT;
}
