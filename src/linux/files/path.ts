import type { ByteString } from "../basics/byte-string.js";

export const PATH_MAX = 4096;
export const NAME_MAX = 255;

export function components(path: ByteString): ByteString[] {
  return path.split("/").filter((name) => name !== "");
}

export function join(directory: ByteString, name: ByteString): ByteString {
  return directory === "/" ? `/${name}` : `${directory}/${name}`;
}

export function parentOf(path: ByteString): ByteString {
  return path.slice(0, path.lastIndexOf("/")) || "/";
}

export function nameOf(path: ByteString): ByteString {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** Whether `path` is `directory` or lies below it. */
export function isWithin(path: ByteString, directory: ByteString): boolean {
  return path === directory || path.startsWith(join(directory, ""));
}
