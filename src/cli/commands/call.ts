// `elfhost call`: one function of a library, with words for arguments.
import { hex, printable } from "../../../base/text.js";
import type { InstructionSet } from "../../../cpu/instruction-set.js";
import type { LibraryCore } from "../../api/library/core.js";
import type { DeclaredType } from "../../api/calls/c-types.js";
import type { Signature } from "../../api/calls/signature.js";
import { architectures } from "../../arch/index.js";
import { exists, typedPath } from "../../node/paths.js";
import { bootOptions, readBootOptions } from "../options/start.js";
import { type Command, hiding, type Option, usageError } from "../command-line.js";
import { reportExit, reportFailure } from "../exit-report.js";
import { printResult } from "../output.js";
import { oneOf, OptionValues } from "../options/values.js";

const INTEGER = /^([+-]?)(\d+|0x[\da-f]+|0b[01]+|0o[0-7]+)$/i;
const FLOAT = /^([+-]?)((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|0x[\da-f]+|nan|inf|infinity)$/i;

const options: Record<string, Option> = {
  // That one is for components.
  ...hiding(bootOptions, "no-check-ctors"),
  architecture: {
    value: architectures.names.join("|"),
    describe: "the machine of a LIBRARY that is a bare name",
  },
  regs: { describe: "show every register when the call ends" },
};

/** Undefined if the word is no value of the type. */
function valueOf(type: DeclaredType, word: string): string | number | bigint | undefined {
  if ((type === "ptr" || type === "chars") && /^null$/i.test(word)) return 0n;
  if (type === "text" && word === "NULL") return 0n;
  if (type === "str" || type === "text" || type === "chars") return word;
  if (type === "bool" && /^(true|false)$/.test(word)) return Number(word === "true");
  const isFloat = type === "f32" || type === "f64";
  const [, sign, digits] = (isFloat ? FLOAT : INTEGER).exec(word) ?? [];
  if (digits === undefined) return undefined;
  const size = isFloat ? (/^inf/i.test(digits) ? Infinity : Number(digits)) : BigInt(digits);
  return sign === "-" ? -size : size;
}

async function readArguments(signature: Signature, words: readonly string[]): Promise<unknown[]> {
  const { checkArgumentCount } = await import("../../api/calls/callee.js");
  const name = printable(signature.name ?? "");
  checkArgumentCount({ name, signature }, words);
  return signature.parameters.map((type, index) => {
    const value = valueOf(type, words[index]);
    if (value !== undefined) return value;
    const hint = type === "ptr" ? "a ptr is an address or null; text is a str or a const char *" : undefined;
    const expected = type === "ulong" ? "unsigned long" : type;
    throw usageError(`argument ${index + 1} of ${name}: expected ${expected}, not "${words[index]}"`, hint);
  });
}

/** What a `char` or a `long` holds depends on the library. This still comes before any of its code runs. */
async function checkRanges(
  declared: Signature,
  isa: InstructionSet,
  values: readonly unknown[],
): Promise<void> {
  const { placeSignature } = await import("../../api/calls/signature.js");
  const { isCopied, toScalar } = await import("../../api/calls/values.js");
  const { name = "", parameters } = placeSignature(declared, isa).signature;
  parameters.forEach((type, index) => {
    if (!isCopied(type, values[index]))
      toScalar(type, values[index], () => `argument ${index + 1} of ${printable(name)}`);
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
  describe: "Call a library's function, as in: libm.so.6 'double pow(double, double)' 2 10",
  options,

  async execute(invocation) {
    const [library, text, ...words] = invocation.operands;
    const flags = new OptionValues(invocation.options);
    const wanted = flags.last("architecture", oneOf(...architectures.names));
    if (library === undefined) throw usageError("no library given");
    if (text === undefined)
      throw usageError("no signature given", "write one such as 'double pow(double, double)'");
    if (text.startsWith("-")) throw usageError(`${text} is no signature`, "options go before the library");

    // No other command has to wait for these to load.
    const { parseSignature } = await import("../../api/calls/signature.js");
    const { loadLibrary } = await import("../../api/library/open.js");
    const { LibraryCore } = await import("../../api/library/core.js");
    const { bootLibrary } = await import("../../parent/library/index.js");
    const { exitOf } = await import("../../parent/call-errors.js");

    const signature = parseSignature(text);
    if (signature.name === undefined) throw usageError(`the signature '${text}' names no function`);
    const values = await readArguments(signature, words);
    const onlyLibrary = { ...invocation, operands: [library] };
    const boot = exists(typedPath(library))
      ? await readBootOptions(onlyLibrary)
      : await loadLibrary(library, wanted, (source) => readBootOptions(onlyLibrary, source));
    const { name } = boot.architecture;
    if ((wanted ?? name) !== name) throw usageError(`${library} is ${name}, not ${wanted}`);
    await checkRanges(signature, boot.architecture.isa, values);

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
