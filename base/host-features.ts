// What elfhost needs of the JavaScript engine. The probes run only after something has failed, to name the cause.
import { ElfhostError } from "./errors.js";

interface Feature {
  readonly isThere: () => boolean;
  readonly message: string;
  readonly hint: string;
}

/** A module's header, the type `() -> ()`, and one function of that type. */
const PROBE_START = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0, 1, 4, 1, 0x60, 0, 0, 3, 2, 1, 0];
const CODE_SECTION = 10;
const END = 0x0b;
/** `return_call 0` */
const TAIL_CALL = [0x12, 0];
/** `i32.const 0`, `i8x16.splat`, `drop` */
const VECTOR = [0x41, 0, 0xfd, 0x0f, 0x1a];

function compiles(instructions: readonly number[]): boolean {
  const body = [0, ...instructions, END];
  const bytes = Uint8Array.of(...PROBE_START, CODE_SECTION, body.length + 2, 1, body.length, ...body);
  try {
    new WebAssembly.Module(bytes);
    return true;
  } catch {
    return false;
  }
}

/** Guest memory is read through typed arrays, which have the host's byte order. */
export const isLittleEndian = (): boolean => new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** The first that is missing is reported, so those that no flag can bring back come first. */
const features: readonly Feature[] = [
  {
    isThere: isLittleEndian,
    message: "this host is big-endian",
    hint: "use a little-endian host, such as x86-64 or ARM64",
  },
  {
    isThere: () => "toSorted" in Array.prototype,
    message: "this JavaScript engine is too old: elfhost needs ES2023 and WebAssembly tail calls",
    hint: "use Node 20 or later, or a current browser",
  },
  {
    isThere: () => compiles([]),
    message: "this JavaScript engine has no WebAssembly, or it is turned off",
    hint: "start Node without --jitless, also in NODE_OPTIONS; a page's policy must allow 'wasm-unsafe-eval'",
  },
  {
    isThere: () => compiles(TAIL_CALL),
    message: "this JavaScript engine has no WebAssembly tail calls",
    hint: "use Node 20 or later without --no-experimental-wasm-return_call, or a current browser",
  },
  {
    isThere: () => compiles(VECTOR),
    message: "this JavaScript engine has no WebAssembly SIMD",
    hint: "on x86-64 it needs SSE4.1: in a virtual machine, pick a CPU model that has it",
  },
];

/** The error for the first feature that this host lacks, if it lacks one. */
export function missingFeature(): ElfhostError | undefined {
  const missing = features.find(({ isThere }) => !isThere());
  return missing && new ElfhostError("UNSUPPORTED_HOST", missing.message, [["hint", missing.hint]]);
}
