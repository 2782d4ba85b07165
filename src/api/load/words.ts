// The layers below name settings as the command line does. Whatever they say to a user of the API passes here.
import { type Detail, ElfhostError } from "../../../base/errors.js";

/** One that begins with another comes before it. */
const phrases: Readonly<Record<string, string>> = {
  "--linker guest": '`linker: "guest"`',
  "--sysroot DIR": "`sysroot`",
  "--rom DIR": "`roms`",
  "--rom": "`roms`",
  "--preload": "`preload`",
  "a --base": "`bases` with one",
  "another --base": "other `bases`",
  "--base": "`bases`",
  "--timeout": "`timeoutSeconds`",
  "--max-instructions": "`maxInstructions`",
  "--max-memory": "`maxMemory`",
  "raise --linker-area": "only the command line can make the area larger",
  "or pass --no-check-ctors": "as the API always checks",
  "elfhost link takes": "`openLibrary` takes",
};

export function inApiWords(text: string): string {
  const phrase = new RegExp(`(?<![^ (])(${Object.keys(phrases).join("|")})(?![^ ,)])`, "g");
  return text.replace(phrase, (found) => phrases[found]);
}

/** Rewords an error of ours in place, so that it keeps its class and its stack. Any other is left alone. */
export function forApi<T>(error: T): T {
  if (!(error instanceof ElfhostError)) return error;
  const details = error.details.map(([label, text]): Detail => [label, inApiWords(text)]);
  return Object.assign(error, { message: inApiWords(error.message), details });
}
