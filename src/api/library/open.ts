// `openLibrary`. docs/libraries.md is its manual.
import type { OutputStream } from "../../linux/streams/host-streams.js";
import { bootLibrary } from "../../parent/library/index.js";
import { type LinkedCore, linkedCoreOf } from "../guest/process.js";
import { HostFunctions } from "../host-functions/install.js";
import type { ElfSource } from "../load/boot-options.js";
import { checkArguments } from "../load/checks.js";
import { type Loaded, loadGuest } from "../load/guest.js";
import type { Platform } from "../platform.js";
import type { Library, LibraryOptions } from "../types.js";
import { LibraryCore } from "./core.js";
import { checkArchitecture, loadLibrary } from "./find.js";

export async function openLibraryOn(
  platform: Platform,
  source: string | Uint8Array,
  options: LibraryOptions = {},
): Promise<Library> {
  checkArguments("library", source, options);
  const functions = new HostFunctions(options);
  const outputs = { stdout: ownOutput(platform, "stdout"), stderr: ownOutput(platform, "stderr") };
  const cleanUps = [outputs.stdout.flush, outputs.stderr.flush];
  const cleanUp = (): void => cleanUps.splice(0).forEach((action) => action());
  let core: LibraryCore | undefined;
  try {
    const load = (found: ElfSource): Promise<Loaded> => loadGuest(found, options, platform, outputs);
    const loaded = await loadLibrary(source, options.architecture, load);
    cleanUps.push(loaded.release);
    const { boot } = loaded;
    checkArchitecture(boot, options.architecture);

    const program = bootLibrary(functions.install(boot));
    loaded.started(program.kernel);
    core = new LibraryCore(program, {
      signal: loaded.signal,
      nextTurn: platform.nextTurn,
      cleanUp,
    });
    // A child of `fork` has a core of its own.
    const running = (): LinkedCore => {
      const linked = linkedCoreOf(program);
      linked.callbackAddress ??= functions.addressesOn(linked.cpu);
      return linked;
    };
    running();
    functions.connect(program, () => running().guest);
    await core.start();
    return core.guest as Library;
  } catch (error) {
    core?.discard();
    cleanUp();
    throw error;
  }
}

/** The host's own output, or else the console, which takes whole lines. */
function ownOutput(platform: Platform, name: "stdout" | "stderr"): OutputStream & { flush(): void } {
  const decoder = new TextDecoder();
  const print = (line: string): void => (name === "stdout" ? console.log(line) : console.error(line));
  let rest = "";
  return {
    isTerminal: false,
    write(bytes) {
      if (platform.writeOwn) return platform.writeOwn(name, bytes.slice());
      const lines = (rest + decoder.decode(bytes, { stream: true })).split("\n");
      rest = lines.pop() ?? "";
      lines.forEach(print);
    },
    flush: () => void (rest && print(rest)),
  };
}
