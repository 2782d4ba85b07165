// A library's whole life for one call: its constructors, the function, and its destructors.
import { printable } from "../../../base/text.js";
import type { InstructionSet } from "../../../cpu/instruction-set.js";
import { exitOf } from "../../parent/call-errors.js";
import { bootLibrary } from "../../parent/library/index.js";
import { placeSignature, type Signature } from "../calls/signature.js";
import { isCopied, toScalar } from "../calls/values.js";
import { type Ending, Endings, type GuestEnding } from "../endings.js";
import { bootOptionsFor, type ElfSource, type StartOptions } from "../load/boot-options.js";
import type { Platform } from "../platform.js";
import { LibraryCore } from "./core.js";
import { checkArchitecture, loadLibrary } from "./find.js";

export interface SingleCall {
  /** A path, or a bare name to search for. */
  readonly library: string;
  /** Whether a bare name is a path all the same. */
  readonly isPath: boolean;
  readonly architecture: string | undefined;
  readonly signature: Signature;
  readonly values: readonly unknown[];
}

export interface CallListener {
  /** The registers are still as the function has left them. */
  onReturn(state: GuestEnding): Promise<void>;
  /** Comes after what the function has printed, and before what the destructors print. */
  onResult(result: unknown): void;
  /** The library has ended before its time. Returns the exit status. */
  onEnding(ending: Ending): Promise<number>;
}

/** Returns the exit status. It rejects only if none of the library's code has run. */
export async function callOnce(
  call: SingleCall,
  options: StartOptions,
  platform: Platform,
  listener: CallListener,
): Promise<number> {
  const load = (source: ElfSource): ReturnType<typeof bootOptionsFor> =>
    bootOptionsFor(source, options, platform);
  const boot = await (call.isPath ? load(call.library) : loadLibrary(call.library, call.architecture, load));
  checkArchitecture(boot, call.architecture);
  checkRanges(call, boot.architecture.isa);

  const program = bootLibrary(boot);
  const endings = new Endings(program, platform);
  const core = new LibraryCore(program, { nextTurn: platform.nextTurn });
  try {
    await core.start();
    const result = await core.guest.function(call.signature.text).async(...call.values);
    await listener.onReturn(endings.exited({ kind: "exit", status: 0 }));
    const flush = core.helper("i32 fflush(ptr)");
    if (flush) await core.callAsync(flush, [null]);
    listener.onResult(result);
    for (const [destructor, given] of core.destructors()) await core.callAsync(destructor, given);
    return 0;
  } catch (error) {
    const exit = exitOf(error);
    // libc's `exit` is how the destructors are run.
    if (core.isEnding && exit?.kind === "exit") return exit.status;
    return await listener.onEnding(exit ? endings.exited(exit) : endings.failed(error));
  } finally {
    core.discard();
  }
}

/** What a `char` or a `long` holds depends on the library. This still comes before any of its code runs. */
function checkRanges({ signature, values }: SingleCall, isa: InstructionSet): void {
  const { name = "", parameters } = placeSignature(signature, isa).signature;
  parameters.forEach((type, index) => {
    if (!isCopied(type, values[index]))
      toScalar(type, values[index], isa.wordBytes, () => `argument ${index + 1} of ${printable(name)}`);
  });
}
