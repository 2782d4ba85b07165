// `elfhost call`: one function of a library, with words for arguments.
import { hex } from "../../base/text.js";
import type { LibraryCore } from "../api/library/core.js";
import type { Signature, ValueType } from "../api/calls/signature.js";
import { exists } from "../node/paths.js";
import { architectureNames } from "../parent/architecture.js";
import { bootOptions, readBootOptions } from "./boot-options.js";
import { type Command, type Option, usageError } from "./command-line.js";
import { reportExit, reportFailure } from "./exit-report.js";
import { printResult } from "./output.js";
import { oneOf, OptionValues } from "./values.js";

const INTEGER = /^([+-]?)(\d+|0x[\da-f]+|0b[01]+|0o[0-7]+)$/i;
const FLOAT = /^([+-]?)((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|0x[\da-f]+|nan|inf|infinity)$/i;

const options: Record<string, Option> = {
  ...bootOptions,
  architecture: {
    value: architectureNames.join("|"),
    describe: "the machine of a LIBRARY that is a bare name",
  },
  regs: { describe: "show every register when the call ends" },
};
// That one is for components.
delete options["no-check-ctors"];

/** Undefined if the word is no value of the type. */
function valueOf(type: ValueType, word: string): string | number | bigint | undefined {
  if (type === "str") return word;
  if (type === "ptr" && /^null$/i.test(word)) return 0n;
  const isFloat = type === "f32" || type === "f64";
  const [, sign, digits] = (isFloat ? FLOAT : INTEGER).exec(word) ?? [];
  if (digits === undefined) return undefined;
  const size = isFloat ? (/^inf/i.test(digits) ? Infinity : Number(digits)) : BigInt(digits);
  return sign === "-" ? -size : size;
}

async function readArguments({ name, parameters }: Signature, words: readonly string[]): Promise<unknown[]> {
  const { toScalar } = await import("../api/calls/values.js");
  if (words.length !== parameters.length)
    throw usageError(
      `${name} takes ${parameters.length} argument${parameters.length === 1 ? "" : "s"}, not ${words.length}`,
    );
  return parameters.map((type, index) => {
    const what = `argument ${index + 1} of ${name}`;
    const value = valueOf(type, words[index]);
    if (value !== undefined) return typeof value === "string" ? value : toScalar(type, value, () => what);
    const hint = type === "ptr" ? "a ptr is an address or null; text is a str" : undefined;
    throw usageError(`${what}: expected ${type}, not "${words[index]}"`, hint);
  });
}

function format(type: Signature["result"], result: unknown): string[] {
  if (type === "void") return [];
  if (type === "ptr") return [hex(result as bigint)];
  return [Object.is(result, -0) ? "-0" : String(result ?? "(null)")];
}

/** The result comes after what the function has printed, and before what the destructors print. */
async function callAndPrint(
  core: LibraryCore,
  signature: Signature,
  values: unknown[],
  showsRegisters: boolean,
): Promise<void> {
  await core.start();
  const result = await core.guest.function(signature.text).async(...values);
  if (showsRegisters) await reportExit(core.program, { kind: "exit", status: 0 }, { registers: true });
  const flush = core.helper("i32 fflush(ptr)");
  if (flush) await core.callAsync(flush, [null]);
  printResult(format(signature.result, result));
  for (const [destructor, given] of core.destructors()) await core.callAsync(destructor, given);
}

export const callCommand: Command = {
  name: "call",
  operands: "LIBRARY SIGNATURE [ARG…]",
  describe: "Call a library's function, as in: libm.so.6 'f64 pow(f64, f64)' 2 10",
  options,

  async execute(invocation) {
    const [library, text, ...words] = invocation.operands;
    const flags = new OptionValues(invocation.options);
    const wanted = flags.last("architecture", oneOf(...architectureNames));
    if (library === undefined) throw usageError("no library given");
    if (text === undefined) throw usageError("no signature given", "write one such as 'f64 pow(f64, f64)'");
    if (text.startsWith("-")) throw usageError(`${text} is no signature`, "options go before the library");

    // No other command has to wait for these to load.
    const { parseSignature } = await import("../api/calls/signature.js");
    const { loadLibrary } = await import("../api/library/open.js");
    const { LibraryCore } = await import("../api/library/core.js");
    const { bootLibrary } = await import("../parent/library/index.js");
    const { exitOf } = await import("../parent/call-errors.js");

    const signature = parseSignature(text);
    if (signature.name === undefined) throw usageError(`the signature '${text}' names no function`);
    const values = await readArguments(signature, words);
    const onlyLibrary = { ...invocation, operands: [library] };
    const boot = exists(library)
      ? await readBootOptions(onlyLibrary)
      : await loadLibrary(library, wanted, (source) => readBootOptions(onlyLibrary, source));
    const { name } = boot.architecture;
    if ((wanted ?? name) !== name) throw usageError(`${library} is ${name}, not ${wanted}`);

    const core = new LibraryCore(bootLibrary(boot), { nextTurn: () => new Promise(setImmediate) });
    const shown = { registers: flags.isSet("regs") };
    try {
      await callAndPrint(core, signature, values, shown.registers);
      return 0;
    } catch (error) {
      const exit = exitOf(error);
      if (exit === undefined) return await reportFailure(core.program, error, shown);
      // libc's `exit` is how the destructors are run.
      if (!(core.isEnding && exit.kind === "exit")) await reportExit(core.program, exit, shown);
      return exit.status;
    } finally {
      core.discard();
    }
  },
};
