// Starts a program whose traces and figures go to standard error, as text or as JSON.
import type { Phrase } from "../../base/phrase.js";
import { printable } from "../../base/text.js";
import { startWatched, type WatchedExecution } from "../api/debugger/watch.js";
import { EventLog } from "../debug/traces/events.js";
import type { StartRequest } from "./options/start.js";
import type { WatchRequest } from "./options/watch.js";
import { tracePrinter } from "./output.js";
import { withFlags } from "./vocabulary.js";

const flagsByUse = { break: "--break", trace: "--trace-only" };

type Printer = ((line: Phrase) => void) | undefined;

export function startTraced(
  { path, options, platform }: StartRequest,
  watch: WatchRequest,
): Promise<WatchedExecution> {
  const log = new EventLog(tracePrinter(options.timeoutSeconds), watch.json);
  const asEvent = (event: string, inText: Printer): Printer =>
    inText && watch.json
      ? (line): void =>
          log.write(
            event,
            () => ({ message: withFlags(line) }),
            () => withFlags(line),
          )
      : inText;
  const heard = {
    ...options,
    onLinkerReport: asEvent("linker", options.onLinkerReport),
    onNoticePhrase: asEvent("notice", options.onNoticePhrase),
  };
  return startWatched(path, heard, platform, {
    ...watch,
    log,
    onUnused({ use, name, problem }) {
      const option = flagsByUse[use];
      log.write(
        "unused",
        () => ({ option, name, problem }),
        () => `elfhost: ${option} ${printable(name)} ${problem}`,
      );
    },
  });
}
