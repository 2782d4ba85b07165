// Node mangles an argument or a variable that is not UTF-8. Linux still has the bytes.
import fs from "node:fs";
import { decodeText } from "../../base/text.js";
import { isMangled } from "./paths.js";

function stringsIn(name: "cmdline" | "environ"): string[] | undefined {
  const path = `/proc/self/${name}`;
  return fs.existsSync(path) ? decodeText(fs.readFileSync(path)).split("\0").slice(0, -1) : undefined;
}

/** `words` are the last of this process's arguments. */
export function recoverArguments(words: readonly string[]): readonly string[] {
  const raw = words.some(isMangled) ? stringsIn("cmdline")?.slice(-words.length) : undefined;
  // Node's `--title` overwrites them.
  const areIntact =
    raw?.length === words.length && words.every((word, at) => isMangled(word) || word === raw[at]);
  return areIntact ? raw : words;
}

/** The variables whose names are wanted. */
export function hostVariables(isWanted: (name: string) => boolean): Record<string, string> {
  const names = Object.keys(process.env).filter(isWanted);
  const pairs = names.map((name) => [name, process.env[name] ?? ""]);
  const raw = pairs.flat().some(isMangled) ? stringsIn("environ") : undefined;
  const recovered = raw
    ?.map((pair) => pair.split(/=(.*)/s, 2))
    .filter((pair) => pair.length === 2 && isWanted(pair[0]));
  return Object.fromEntries(recovered ?? pairs);
}
