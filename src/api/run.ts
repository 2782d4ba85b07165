import type { ArchitectureRecord } from "../arch/record.js";
import type { Exit } from "../linux/process/exit.js";
import { boot } from "../parent/boot.js";
import type { Program } from "../parent/program.js";
import { Guests } from "./guest/of-run.js";
import { HostFunctions } from "./host-functions/install.js";
import { checkArguments } from "./load/checks.js";
import type { MemoryFiles } from "./load/files.js";
import { loadGuest } from "./load/guest.js";
import { Capture } from "./load/streams.js";
import type { Platform } from "./platform.js";
import type { RunOptions, RunResult } from "./types.js";

async function crashReport(
  program: Program<ArchitectureRecord>,
  exit: Exit,
  platform: Platform,
): Promise<string | undefined> {
  if (exit.kind !== "signal") return undefined;
  const { endReport } = await import("../debug/reports/report.js");
  const withoutCode = !platform.canDisassemble(program.architecture);
  return (await endReport(program, exit, { status: exit.status, withoutCode })).join("\n");
}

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
    const exit = await program.run({
      signal: loaded.signal,
      nextTurn: platform.nextTurn,
      onLinked: onStart && ((): unknown => onStart(guests.current())),
    });
    const report = await crashReport(program, exit, platform);
    return {
      status: exit.status,
      ...(exit.kind === "signal" && { signal: exit.signal, report }),
      stdout: captured.stdout.text,
      stderr: captured.stderr.text,
      instructions: guests.instructions,
      readFile: readerOf(loaded.files),
    };
  } finally {
    for (const cleanUp of cleanUps.reverse()) cleanUp();
  }
}
