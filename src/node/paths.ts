// The host's paths as text in which a byte that is not UTF-8 survives (see `decodeText`). Node's own strings lose it.
import fs from "node:fs";
import { isAbsolute, resolve } from "node:path";
import { decodeText, encodeText, hasStrayBytes } from "../../base/text.js";

/** What Node puts in place of such a byte. */
export const isMangled = (text: string): boolean => text.includes("\ufffd");

/** The form that `fs` takes. */
export function onHost(path: string): string | Buffer {
  return hasStrayBytes(path) ? Buffer.from(encodeText(path)) : path;
}

export function exists(path: string): boolean {
  return fs.existsSync(onHost(path));
}

export function realPath(path: string): string {
  const real = fs.realpathSync.native(onHost(path));
  return isMangled(real) ? decodeText(fs.realpathSync.native(onHost(path), "buffer")) : real;
}

export function workingFolder(): string {
  const folder = process.cwd();
  return isMangled(folder) ? realPath(".") : folder;
}

export function absolute(path: string): string {
  return isAbsolute(path) ? resolve(path) : resolve(workingFolder(), path);
}
