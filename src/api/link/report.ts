// Links a file without running it, and gathers what is wanted of that. `link` and the command both come here.
import { ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { relocationRecords } from "../../debug/link/applied-relocations.js";
import { linkMapOf, missingNameOf } from "../../debug/link/link-map.js";
import { LinkStatistics } from "../../debug/link/link-stats.js";
import { RelocationCounter } from "../../debug/link/relocation-counts.js";
import type { LinkReport, RelocationRecord } from "../../debug/link/types.js";
import { Question } from "../../debug/link/why.js";
import type { Linker } from "../../linker/linker.js";
import type { MissingError } from "../../linker/missing.js";
import type { AppliedRelocation, LinkObserver } from "../../linker/observer.js";
import { type BootOptions, link } from "../../parent/boot.js";
import { bootOptionsFor, type StartOptions } from "../load/boot-options.js";
import type { Platform } from "../platform.js";
import type { LinkOptions } from "../types.js";
import { imagesOf, type MemoryImage } from "./images.js";

/** With so many libraries, versions and symbols missing, the link stops. */
const MOST_MISSING = 10_000;

/** `stats` goes with neither `why` nor `relocations`. */
export interface LinkRequest extends Pick<LinkOptions, "why" | "relocations" | "stats"> {
  /** Is not called if anything is missing. The image can be read until it returns. */
  readonly takeImage?: (image: MemoryImage) => void;
  /** Freeing the memory takes time, which a process that is about to end can save. */
  readonly keepsMemory?: boolean;
}

interface FinishedLink {
  readonly kind: "finished";
  readonly report: Omit<LinkReport, "relocations">;
  readonly wordBytes: number;
  /** There may be millions, so each record is made when it is read. */
  readonly relocations: Generator<RelocationRecord> | undefined;
  /** What is missing, and then each symbol of `why` that no object knows. */
  readonly notFound: readonly ElfhostError[];
}

/** What is missing is the likely cause of the error, as when a resolver calls a function that has stayed unbound. */
interface BrokenLink {
  readonly kind: "broken";
  readonly error: unknown;
  /** At least one. */
  readonly notFound: readonly ElfhostError[];
}

export type LinkOutcome = FinishedLink | BrokenLink;

/** For a file that has all it needs from the platform, whose files stay open as long as the host's process lives. */
export async function linkFile(
  path: string,
  options: StartOptions,
  platform: Platform,
  request: LinkRequest,
): Promise<LinkOutcome> {
  return reportLink(await bootOptionsFor(path, options, platform), { ...request, keepsMemory: true });
}

export function reportLink(options: BootOptions, request: LinkRequest): LinkOutcome {
  const questions = (request.why ?? []).map((text) => new Question(text));
  const applied: AppliedRelocation[] | undefined = request.relocations ? [] : undefined;
  const statistics = request.stats ? new LinkStatistics() : undefined;
  const counter = new RelocationCounter();
  const missing: MissingError[] = [];
  const settings = {
    ...options.linker,
    observer: statistics ?? { ...counter.observer, ...observerFor(questions, applied) },
    onMissing(error: MissingError): void {
      if (missing.push(error) === MOST_MISSING)
        throw new ElfhostError(
          "SYMBOL_NOT_FOUND",
          `the link has stopped after ${MOST_MISSING} missing names`,
        );
    },
  };

  let linker: Linker;
  try {
    const work = (): Linker => link({ ...options, linker: settings });
    linker = statistics?.time(work) ?? work();
  } catch (error) {
    if (missing.length === 0) throw error;
    return { kind: "broken", error, notFound: missing };
  }

  try {
    const isComplete = missing.length === 0;
    const images = request.takeImage && isComplete ? imagesOf(linker.objects, linker.memory) : undefined;
    for (const image of images?.values() ?? []) request.takeImage?.(image);
    const stats = statistics?.figures(isComplete ? linker : undefined);
    const answers = questions.map((question) => question.answer(linker));
    const unknown = questions.filter((_, index) => answers[index].length === 0).map(unknownSymbol);
    return {
      kind: "finished",
      report: {
        ...linkMapOf(linker, images, counter.byObject),
        missing: missing.map(missingNameOf),
        ...(stats && { stats }),
        ...(questions.length > 0 && { why: answers.flat() }),
      },
      wordBytes: options.architecture.wordBytes,
      relocations: applied && relocationRecords(applied),
      notFound: [...missing, ...unknown],
    };
  } finally {
    if (!request.keepsMemory) linker.memory.release();
  }
}

function observerFor(questions: readonly Question[], applied?: AppliedRelocation[]): LinkObserver {
  return {
    relocated: applied && ((relocation) => applied.push(relocation)),
    symbol: questions.length === 1 ? questions[0].symbol : undefined,
    lookedUp:
      questions.length === 0 ? undefined : (lookup) => questions.forEach((question) => question.hear(lookup)),
  };
}

function unknownSymbol({ text }: Question): ElfhostError {
  return new ElfhostError("SYMBOL_NOT_FOUND", `no object exports ${printable(text)} or refers to it`);
}
