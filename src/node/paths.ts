// The host's paths, in the form that `HostPaths` describes. Node's own strings lose a byte that is not UTF-8.
import fs from "node:fs";
import { posix } from "node:path";
import { decodeText, printable } from "../../base/text.js";
import { isMangled, type NativePath } from "./host/host.js";
import { host } from "./host/index.js";

/** The form that `fs` takes. */
export const onHost = (path: string): NativePath => host.paths.toNative(path);

/** From a path as the user has typed it. */
export const typedPath = (text: string): string => host.paths.toPosix(text);

/** For a message, as the user would type it. */
export function shownPath(path: string): string {
  const native = onHost(path);
  return printable(typeof native === "string" ? native : path);
}

export function exists(path: string): boolean {
  return fs.existsSync(onHost(path));
}

/** Asks for bytes only if the text has lost some. */
function pathFrom(ask: (encoding: "utf8" | "buffer") => string | Buffer): string {
  const text = ask("utf8") as string;
  return host.paths.toPosix(isMangled(text) ? decodeText(ask("buffer") as Buffer) : text);
}

export function realPath(path: string): string {
  return pathFrom((encoding) => fs.realpathSync.native(onHost(path), encoding as fs.EncodingOption));
}

export function linkTarget(path: string): string {
  return pathFrom((encoding) => fs.readlinkSync(onHost(path), encoding as fs.EncodingOption));
}

/** It holds no links, which Node promises only on Unix. */
export function workingFolder(): string {
  return realPath(".");
}

export function absolute(path: string): string {
  return posix.join(path.startsWith("/") ? "/" : workingFolder(), path).replace(/(?<=.)\/$/, "");
}
