import type { Host } from "./host.js";
import { linuxHost } from "./linux.js";
import { unixHost } from "./unix.js";
import { windowsHost } from "./windows.js";

const hosts: Partial<Record<NodeJS.Platform, () => Host>> = { linux: linuxHost, win32: windowsHost };

export const host: Host = (hosts[process.platform] ?? unixHost)();
