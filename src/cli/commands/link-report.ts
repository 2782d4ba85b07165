// The work of `elfhost link`. It is apart from link.ts so that the other commands do not wait for it to load.
import { ElfhostError, type PhrasedDetail, phrasesOf } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { linkFile } from "../../api/link/report.js";
import { describeRelocations } from "../../debug/link/applied-relocations.js";
import { describeLinkMap } from "../../debug/link/link-map.js";
import { describeFigures } from "../../debug/link/link-stats.js";
import type { MissingName } from "../../debug/link/types.js";
import { describeLookup } from "../../debug/link/why.js";
import { counted, jsonLines } from "../../debug/text.js";
import { writeImage } from "../../node/image-files.js";
import { withAdvice } from "../advice.js";
import { type Invocation, onlyOperand, usageError } from "../command-line.js";
import { reportError, say } from "../messages.js";
import { readStartFlags } from "../options/start.js";
import * as value from "../options/values.js";
import { printResult } from "../output.js";
import type { LinkFlag } from "./link.js";

export async function linkAndReport(invocation: Invocation): Promise<number> {
  const flags = new value.OptionValues<LinkFlag>(invocation.options);
  const folder = flags.last("dump", value.outputFolder);
  const wanted = {
    why: flags.all("why", value.name),
    relocations: flags.isSet("relocations"),
    stats: flags.isSet("stats"),
  };
  if (wanted.stats && (wanted.relocations || wanted.why.length > 0))
    throw usageError("--stats cannot go with --relocations or --why, which slow the link down");
  onlyOperand(invocation);
  if (flags.last("linker", value.name) === "guest")
    throw usageError("link shows the host linker's work, so it cannot use --linker guest");
  const { path, options, platform } = readStartFlags(invocation, { keepsUmask: true });

  const outcome = await linkFile(path, options, platform, {
    ...wanted,
    takeImage: folder === undefined ? undefined : (image): void => writeImage(folder, image),
  });
  if (outcome.kind === "broken") {
    const status = reportErrors(outcome.notFound, invocation);
    reportError(outcome.error);
    return status;
  }

  const { report, relocations } = outcome;
  const { why, stats, missing } = report;
  if (flags.isSet("json")) printResult(jsonLines({ ...report, relocations }));
  else {
    if (relocations) printResult(describeRelocations(relocations, outcome.wordBytes));
    if (why) printResult(why.flatMap(describeLookup));
    if (stats) printResult(describeFigures(stats));
    if (!relocations && !why && !stats) printResult(describeLinkMap(report));
  }
  const status = reportErrors(outcome.notFound, invocation);
  if (missing.length > 1) say(summaryOf(missing));
  if (folder !== undefined && missing.length > 0) say("nothing was dumped, as the link is incomplete");
  return status;
}

/** One missing library can bring hundreds of missing symbols, which would push it off the screen. */
function summaryOf(missing: readonly MissingName[]): string {
  const parts = ["library", "version", "symbol"].flatMap((kind) => {
    const names = new Set(missing.flatMap((it) => (it.kind === kind ? it.name : [])));
    if (names.size === 0) return [];
    return kind === "symbol" ? counted(names.size, kind) : [...names].map(printable);
  });
  return `missing in all: ${parts.join(", ")}`;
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
    const shown = details.filter((detail) => detail !== scope || !isRepeated);
    reportError(new ElfhostError(error.code, message, shown));
  });
  return errors.at(0)?.exitStatus ?? 0;
}
