// One run of a program, from its start to its end. `run` and the commands all go through it.
import type { ArchitectureRecord } from "../arch/record.js";
import type { Exit } from "../linux/process/exit.js";
import { boot } from "../parent/boot.js";
import type { Program } from "../parent/program.js";
import { type Ending, Endings } from "./endings.js";
import { bootOptionsFor, type StartOptions } from "./load/boot-options.js";
import type { Platform } from "./platform.js";

/** Takes a program to its exit, as a debugger does in its own way. */
export type ProgramDriver = (program: Program<ArchitectureRecord>) => Promise<Exit>;

export class Execution {
  readonly endings: Endings;

  constructor(
    /** For src/api alone. */
    readonly program: Program<ArchitectureRecord>,
    platform: Platform,
  ) {
    this.endings = new Endings(program, platform);
  }

  /** Resolves however the run ends. */
  async run(drive: ProgramDriver = (program) => program.run()): Promise<Ending> {
    try {
      return this.endings.exited(await drive(this.program).finally(() => this.stopped()));
    } catch (error) {
      return this.endings.failed(error);
    }
  }

  /** Comes as soon as the run ends, before any report. */
  protected stopped(): void {}
}

/** For a guest that has all it needs from the platform, and lives as long as the host's process. None of it runs yet. */
export async function startProgram(
  path: string,
  options: StartOptions,
  platform: Platform,
): Promise<Execution> {
  return new Execution(boot(await bootOptionsFor(path, options, platform)), platform);
}
