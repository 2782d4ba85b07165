// The options that watch a run.
import type { TraceRequest } from "../../debug/traces/trace-points.js";
import type { Invocation, Option } from "../command-line.js";
import * as value from "./values.js";

export const watchFlags = {
  regs: { describe: "show every register when the run ends" },
  break: { value: "SYMBOL|ADDRESS", describe: "show the registers at each hit, and go on; repeatable" },
  trace: { describe: "show each instruction and the registers that it changes" },
  "trace-only": { value: "NAME", describe: "trace only this symbol or object; repeatable" },
  strace: { describe: "show system calls and signals" },
  stats: { describe: "show instructions, relocations and time per phase when the run ends" },
  json: { describe: "print dumps, traces and figures as JSON, an object to a line" },
} satisfies Record<string, Option>;

const place: value.ValueKind<string | bigint> = {
  expected: "a symbol, or an address such as 0x10450",
  parse(text) {
    if (/^0x0*[\da-f]{1,16}$/i.test(text)) return BigInt(text);
    return /^\D/.test(text) ? text : undefined;
  },
};

/** What the command line asks to see of a run. */
export interface WatchRequest {
  readonly registers: boolean;
  readonly json: boolean;
  readonly points: TraceRequest | undefined;
  readonly systemCalls: boolean;
  readonly statistics: boolean;
}

export function readWatchFlags(invocation: Invocation): WatchRequest {
  const flags = new value.OptionValues<keyof typeof watchFlags>(invocation.options);
  const registers = flags.isSet("regs");
  const breaks = flags.all("break", place);
  const only = flags.all("trace-only", value.name);
  const traced = flags.isSet("trace") || only.length > 0 ? only : undefined;
  return {
    registers,
    json: flags.isSet("json"),
    points: traced || breaks.length > 0 ? { breaks, traced, allRegisters: registers } : undefined,
    systemCalls: flags.isSet("strace"),
    statistics: flags.isSet("stats"),
  };
}
