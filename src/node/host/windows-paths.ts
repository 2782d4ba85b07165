// Windows' paths in POSIX form. The working directory's drive is `/`, and any other lies below `/mnt`, as in WSL.
import { win32 } from "node:path";
import { isWithin } from "../../linux/files/path.js";
import type { HostPaths } from "./host.js";

/** What no name may hold on Windows, and the stray bytes of `decodeText`. */
// eslint-disable-next-line no-control-regex
const FORBIDDEN = /[\x01-\x1f\\:*?"<>|\udc80-\udcff]/gu;
/** Cygwin and WSL store such a byte as the private character that is this much higher. */
const ESCAPE = 0xf000;
const ESCAPED = /[\uf001-\uf01f\uf05c\uf03a\uf02a\uf03f\uf022\uf03c\uf03e\uf07c\uf080-\uf0ff]/g;
const STRAY_BYTE = 0xdc00;

function escape(path: string): string {
  return path.replace(FORBIDDEN, (it) => String.fromCharCode(ESCAPE + (it.charCodeAt(0) & 0xff)));
}

function unescape(path: string): string {
  return path.replace(ESCAPED, (it) => {
    const byte = it.charCodeAt(0) - ESCAPE;
    return String.fromCharCode(byte < 0x80 ? byte : STRAY_BYTE + byte);
  });
}

/** `\\?\C:\a` is `C:\a`, and `\\?\UNC\server\share` is `\\server\share`. */
function withoutPrefix(path: string): string {
  return path.replace(/^[\\/]{2}\?[\\/]UNC[\\/]/i, "\\\\").replace(/^[\\/]{2}[?.][\\/](?=[a-z]:)/i, "");
}

export class WindowsPaths implements HostPaths {
  /** Each drive or share, without a final backslash, by its place. */
  private readonly volumes = new Map<string, string>();

  constructor(private readonly workingFolder: string) {
    this.volumes.set("/", this.volumeOf(workingFolder));
  }

  toPosix(native: string): string {
    const path = withoutPrefix(native);
    const slashed = (text: string): string => unescape(text.replaceAll("\\", "/"));
    if (win32.parse(path).root.length <= 1) return slashed(path);
    // `D:a` is relative to that drive's own working directory.
    const absolute = win32.isAbsolute(path) ? path : win32.resolve(this.workingFolder, path);
    const place = this.placeOf(this.volumeOf(absolute));
    const rest = slashed(absolute.slice(win32.parse(absolute).root.length));
    return place === "/" || rest === "" ? place + rest : `${place}/${rest}`;
  }

  toNative(path: string): string {
    const backslashed = (text: string): string => escape(text).replaceAll("/", "\\");
    if (!path.startsWith("/")) return backslashed(path);
    const place = this.roots().findLast((root) => isWithin(path, root)) ?? "/";
    return `${this.volumes.get(place)}\\${backslashed(path.slice(place.length).replace(/^\/+/, ""))}`;
  }

  roots(): string[] {
    return [...this.volumes.keys()];
  }

  private volumeOf(absolute: string): string {
    return win32.parse(win32.normalize(withoutPrefix(absolute))).root.replace(/\\$/, "");
  }

  private placeOf(volume: string): string {
    const name = volume.toLowerCase();
    if (name === this.volumes.get("/")?.toLowerCase()) return "/";
    const place = `/mnt/${name.replace(/^\\\\|:$/, "").replaceAll("\\", "/")}`;
    this.volumes.set(place, volume);
    return place;
  }
}
