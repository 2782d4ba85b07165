// The work of `elfhost call`: one function of a library, with words for arguments. It is apart from call.ts so that
// the other commands do not wait for it to load.
import { hex, printable } from "../../../base/text.js";
import type { DeclaredType } from "../../api/calls/c-types.js";
import { checkArgumentCount } from "../../api/calls/callee.js";
import { parseSignature, type Signature } from "../../api/calls/signature.js";
import { callOnce } from "../../api/library/call-once.js";
import { architectures } from "../../arch/index.js";
import { exists, typedPath } from "../../node/paths.js";
import { type Invocation, usageError } from "../command-line.js";
import { reportEnding } from "../exit-report.js";
import { readStartFlags } from "../options/start.js";
import { oneOf, OptionValues } from "../options/values.js";
import { printResult } from "../output.js";

const INTEGER = /^([+-]?)(\d+|0x[\da-f]+|0b[01]+|0o[0-7]+)$/i;
const FLOAT = /^([+-]?)((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|0x[\da-f]+|nan|inf|infinity)$/i;
/** For the types whose own names a user would not know. */
const TYPE_NAMES: Partial<Record<DeclaredType, string>> = {
  ulong: "unsigned long",
  offset: "an integer",
  uoffset: "an unsigned integer",
};

export async function callFunction(invocation: Invocation): Promise<number> {
  const [library, text, ...words] = invocation.operands;
  const flags = new OptionValues(invocation.options);
  const architecture = flags.last("architecture", oneOf(...architectures.names));
  if (library === undefined) throw usageError("no library given");
  if (text === undefined)
    throw usageError("no signature given", "write one such as 'double pow(double, double)'");
  if (text.startsWith("-")) throw usageError(`${text} is no signature`, "options go before the library");
  const signature = parseSignature(text);
  if (signature.name === undefined) throw usageError(`the signature '${text}' names no function`);
  const values = readArguments(signature, words);
  const { options, platform } = readStartFlags({ ...invocation, operands: [library] });

  const call = { library, isPath: exists(typedPath(library)), architecture, signature, values };
  const style = { registers: flags.isSet("regs") };
  return callOnce(call, options, platform, {
    onReturn: async (state) => void (await reportEnding(state, style)),
    onResult: (result) => printResult(format(signature.result, result)),
    onEnding: (ending) => reportEnding(ending, style),
  });
}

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

function readArguments(signature: Signature, words: readonly string[]): unknown[] {
  const name = printable(signature.name ?? "");
  checkArgumentCount({ name, signature }, words);
  return signature.parameters.map((type, index) => {
    const value = valueOf(type, words[index]);
    if (value !== undefined) return value;
    const hint = type === "ptr" ? "a ptr is an address or null; text is a str or a const char *" : undefined;
    const expected = TYPE_NAMES[type] ?? type;
    throw usageError(`argument ${index + 1} of ${name}: expected ${expected}, not "${words[index]}"`, hint);
  });
}

function format(type: Signature["result"], result: unknown): string[] {
  if (type === "void") return [];
  if (type === "ptr") return [hex(result as bigint)];
  return [Object.is(result, -0) ? "-0" : String(result ?? "(null)")];
}
