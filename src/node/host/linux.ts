// Linux tells in /proc what Node does not. Where that is not mounted, it is a Unix like any other.
import fs from "node:fs";
import { decodeText } from "../../../base/text.js";
import { O_APPEND } from "../../linux/files/file-system.js";
import { type Host, isMangled } from "./host.js";
import { unixHost } from "./unix.js";

function aboutSelf(name: string): string | undefined {
  const path = `/proc/self/${name}`;
  return fs.existsSync(path) ? decodeText(fs.readFileSync(path)) : undefined;
}

const stringsIn = (name: "cmdline" | "environ"): string[] | undefined =>
  aboutSelf(name)?.split("\0").slice(0, -1);

function recoverArguments(words: readonly string[]): readonly string[] {
  const raw = words.some(isMangled) ? stringsIn("cmdline")?.slice(-words.length) : undefined;
  // Node's `--title` overwrites them.
  const areIntact =
    raw?.length === words.length && words.every((word, at) => isMangled(word) || word === raw[at]);
  return areIntact ? raw : words;
}

function recoverVariables(variables: Record<string, string>): Record<string, string> {
  const raw = Object.entries(variables).flat().some(isMangled) ? stringsIn("environ") : undefined;
  const pairs = raw?.map((pair) => pair.split(/=(.*)/s, 2)).filter((pair) => pair.length === 2);
  return pairs ? Object.fromEntries(pairs) : variables;
}

export function linuxHost(): Host {
  const unix = unixHost();
  const { toNative } = unix.paths;
  return {
    ...unix,
    files: { ...unix.files, link: (from, to) => fs.linkSync(toNative(from), toNative(to)) },
    streams: {
      ...unix.streams,
      stateOf(descriptor) {
        const fields = /^pos:\s*(\d+)\nflags:\s*(\d+)/.exec(aboutSelf(`fdinfo/${descriptor}`) ?? "");
        if (fields === null) return unix.streams.stateOf(descriptor);
        return { position: Number(fields[1]), appends: (parseInt(fields[2], 8) & O_APPEND) !== 0 };
      },
    },
    isLinux: true,
    variables: () => recoverVariables(unix.variables()),
    recoverArguments,
    openFileLimit: () =>
      Number(/^Max open files +(\d+)/m.exec(aboutSelf("limits") ?? "")?.[1] ?? unix.openFileLimit()),
  };
}
