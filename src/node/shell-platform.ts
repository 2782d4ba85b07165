// A guest that is started from a shell has its working directory, its streams and its signals.
import type { Platform } from "../api/platform.js";
import { commonPlatform } from "./common-platform.js";
import { checkHostMemory } from "./host-memory.js";
import { type ProcessSettings, takeOverProcess } from "./host-process.js";
import { guestView } from "./sandbox.js";
import { tuneV8 } from "./tune-v8.js";

export interface ShellSettings extends ProcessSettings {
  /** False shows the whole host. */
  readonly sandbox: boolean;
}

/** For a process that has nothing to do but load one guest. */
export function shellPlatform(settings: ShellSettings): Platform {
  return {
    ...commonPlatform,
    view: ({ program = ".", ...handed }) => ({
      ...guestView({ ...handed, program, sandbox: settings.sandbox }),
      ...takeOverProcess(settings),
    }),
    onLoaded: tuneV8,
    checkMemory: checkHostMemory,
  };
}
