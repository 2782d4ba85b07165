import { boot } from "../parent/boot.js";
import { Execution } from "./execution.js";
import { Guests } from "./guest/of-run.js";
import { HostFunctions } from "./host-functions/install.js";
import { checkArguments } from "./load/checks.js";
import type { MemoryFiles } from "./load/files.js";
import { loadGuest } from "./load/guest.js";
import { Capture } from "./load/streams.js";
import type { Platform } from "./platform.js";
import type { RunOptions, RunResult } from "./types.js";

/** On its own, so that a result that is kept holds the files and nothing else of the run. */
function readerOf(files: MemoryFiles): RunResult["readFile"] {
  return (path) => files.read(path);
}

export async function runOn(
  platform: Platform,
  source: string | Uint8Array,
  options: RunOptions = {},
): Promise<RunResult> {
  const cleanUps: (() => void)[] = [];
  try {
    checkArguments("program", source, options);
    const hostFunctions = new HostFunctions(options);
    const captured = { stdout: new Capture("stdout"), stderr: new Capture("stderr") };
    const loaded = await loadGuest(source, options, platform, captured);
    cleanUps.push(loaded.release);

    const program = boot(hostFunctions.install(loaded.boot));
    const guests = new Guests(program, hostFunctions);
    cleanUps.push(() => guests.release());
    hostFunctions.connect(program, () => guests.current());
    loaded.started(program.kernel);

    const { onStart } = options;
    const embedding = {
      signal: loaded.signal,
      nextTurn: platform.nextTurn,
      onLinked: onStart && ((): unknown => onStart(guests.current())),
    };
    const ending = await new Execution(program, platform).run(() => program.run(embedding));
    if (ending.kind === "failure") throw ending.error;
    const { status, signal } = ending;
    return {
      status,
      ...(signal && { signal, report: (await ending.report()).join("\n") }),
      stdout: captured.stdout.text,
      stderr: captured.stderr.text,
      instructions: guests.instructions,
      readFile: readerOf(loaded.files),
    };
  } finally {
    for (const cleanUp of cleanUps.reverse()) cleanUp();
  }
}
