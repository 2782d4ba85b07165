// The work of `elfhost link`. It is apart from link.ts so that the other commands do not wait for it to load.
import { ElfhostError, type PhrasedDetail, phrasesOf } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { describeRelocations, relocationRecords } from "../../debug/link/applied-relocations.js";
import { describeLinkMap, linkMapOf } from "../../debug/link/link-map.js";
import { describeFigures, LinkStatistics } from "../../debug/link/link-stats.js";
import { RelocationCounter } from "../../debug/link/relocation-counts.js";
import { counted, jsonLines } from "../../debug/text.js";
import { describeLookup, Question } from "../../debug/link/why.js";
import type { Linker } from "../../linker/linker.js";
import type { MissingError } from "../../linker/missing.js";
import type { AppliedRelocation, LinkObserver } from "../../linker/observer.js";
import { type BootOptions, link } from "../../parent/boot.js";
import { withAdvice } from "../advice.js";
import { readBootOptions } from "../options/start.js";
import { type Invocation, onlyOperand, usageError } from "../command-line.js";
import { dumpObjects } from "../../node/image-files.js";
import type { linkOptions } from "./link.js";
import { reportError, say } from "../messages.js";
import { printResult } from "../output.js";
import * as value from "../options/values.js";

/** With so many libraries, versions and symbols missing, the link stops. */
const MOST_MISSING = 10_000;

export async function linkAndReport(invocation: Invocation): Promise<number> {
  const options = new value.OptionValues<keyof typeof linkOptions>(invocation.options);
  const questions = options.all("why", value.name).map((text) => new Question(text));
  const folder = options.last("dump", value.outputFolder);
  const relocations: AppliedRelocation[] | undefined = options.isSet("relocations") ? [] : undefined;
  const statistics = options.isSet("stats") ? new LinkStatistics() : undefined;
  if (statistics && (relocations || questions.length > 0)) {
    throw usageError("--stats cannot go with --relocations or --why, which slow the link down");
  }
  const counter = new RelocationCounter();
  const missing: MissingError[] = [];
  const bootOptions = await readLinkOptions(invocation);

  let linker: Linker;
  try {
    const settings = {
      ...bootOptions.linker,
      observer: statistics ?? { ...counter.observer, ...observerFor(questions, relocations) },
      onMissing(error: MissingError): void {
        if (missing.push(error) === MOST_MISSING)
          throw new ElfhostError(
            "SYMBOL_NOT_FOUND",
            `the link has stopped after ${MOST_MISSING} missing names`,
          );
      },
    };
    const work = (): Linker => link({ ...bootOptions, linker: settings });
    linker = statistics?.time(work) ?? work();
  } catch (error) {
    // What is missing is the likely cause, as when a resolver calls a function that has stayed unbound.
    const status = reportErrors(missing, invocation);
    if (status === 0) throw error;
    reportError(error);
    return status;
  }

  const dumps =
    folder === undefined || missing.length > 0
      ? undefined
      : dumpObjects(folder, linker.objects, linker.memory);
  const stats = statistics?.figures(missing.length === 0 ? linker : undefined);
  const answers = questions.map((question) => question.answer(linker));
  const lookups = questions.length > 0 ? answers.flat() : undefined;
  if (options.isSet("json")) {
    printResult(
      jsonLines({
        ...linkMapOf(linker, dumps, counter.byObject),
        missing: missing.map(missingRecord),
        stats,
        why: lookups,
        relocations: relocations && relocationRecords(relocations),
      }),
    );
  } else {
    if (relocations) printResult(describeRelocations(relocations));
    if (lookups) printResult(lookups.flatMap(describeLookup));
    if (stats) printResult(describeFigures(stats));
    if (!relocations && !lookups && !stats)
      printResult(describeLinkMap(linkMapOf(linker, dumps, counter.byObject)));
  }

  const unknown = questions.filter((_, index) => answers[index].length === 0).map(unknownSymbol);
  const status = reportErrors([...missing, ...unknown], invocation);
  if (missing.length > 1) say(summaryOf(missing));
  if (folder !== undefined && dumps === undefined) say("nothing was dumped, as the link is incomplete");
  return status;
}

async function readLinkOptions(invocation: Invocation): Promise<BootOptions> {
  onlyOperand(invocation);
  if (new value.OptionValues(invocation.options).last("linker", value.name) === "guest") {
    throw usageError("link shows the host linker's work, so it cannot use --linker guest");
  }
  const options = await readBootOptions(invocation);
  // The guest has been given the umask, but the files that are made here are ours.
  if (options.linux?.umask !== undefined) process.umask(options.linux.umask);
  return options;
}

function observerFor(questions: readonly Question[], relocations?: AppliedRelocation[]): LinkObserver {
  return {
    relocated: relocations && ((relocation) => relocations.push(relocation)),
    symbol: questions.length === 1 ? questions[0].symbol : undefined,
    lookedUp:
      questions.length === 0 ? undefined : (lookup) => questions.forEach((question) => question.hear(lookup)),
  };
}

function missingRecord({ missing }: MissingError): object {
  return {
    ...missing,
    neededBy: missing.neededBy.name,
    ...(missing.kind === "symbol" && { version: missing.version ?? null }),
    ...(missing.kind === "version" && { library: missing.library.name }),
  };
}

/** One missing library can bring hundreds of missing symbols, which would push it off the screen. */
function summaryOf(errors: readonly MissingError[]): string {
  const parts = ["library", "version", "symbol"].flatMap((kind) => {
    const names = new Set(errors.flatMap(({ missing }) => (missing.kind === kind ? missing.name : [])));
    if (names.size === 0) return [];
    return kind === "symbol" ? counted(names.size, kind) : [...names].map(printable);
  });
  return `missing in all: ${parts.join(", ")}`;
}

function unknownSymbol({ text }: Question): ElfhostError {
  return new ElfhostError("SYMBOL_NOT_FOUND", `no object exports ${printable(text)} or refers to it`);
}

/** Symbols in a row were searched for in the same objects, which only the last one lists. Returns the exit status. */
function reportErrors(errors: readonly ElfhostError[], invocation: Invocation): number {
  const scopeOf = (error?: ElfhostError): PhrasedDetail | undefined =>
    error?.code === "SYMBOL_NOT_FOUND"
      ? phrasesOf(error).details.find(([label]) => label === "searched")
      : undefined;
  errors.forEach((error, index) => {
    const scope = scopeOf(error);
    const isRepeated = scope?.[1] === scopeOf(errors.at(index + 1))?.[1];
    const { message, details } = phrasesOf(withAdvice(error, invocation));
    reportError(
      new ElfhostError(
        error.code,
        message,
        details.filter((it) => it !== scope || !isRepeated),
      ),
    );
  });
  return errors.at(0)?.exitStatus ?? 0;
}
