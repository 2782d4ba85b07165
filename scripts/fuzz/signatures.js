// Any text is a signature or a usage error, and blanks and comments change no prototype's meaning.
import assert from "node:assert/strict";
import { ElfhostError } from "../../dist/base/errors.js";
import { parseSignature, placeSignature } from "../../dist/src/api/calls/signature.js";
import { architectures } from "../../dist/src/arch/index.js";
import { mutateWords } from "./frame/words.js";

const SEEDS = [
  "f64 pow ( f64 , f64 )",
  "int printf ( const char * restrict format , ... , unsigned long , double ) ;",
  "[[ noreturn ]] void exit ( int status ) ;",
  "void * memchr ( size_t n ; const void s [ . n ] , int c , size_t n ) ;",
  "void ( * signal ( int , void ( * handler ) ( int ) ) ) ( int ) ;",
  "typedef int ( * compare ) ( typeof ( char * ) , enum order , bool ) ;",
  'extern char * get ( struct tm * ) __asm__ ( "got" ) __THROW __attribute__ ( ( pure ) ) ;',
].map((text) => text.split(" "));
const ODD = [
  "/*",
  "*/",
  "//",
  "#",
  '"',
  "\0",
  "\x1b[2J",
  "\ud800",
  "😀",
  "{",
  "&",
  "_Complex",
  "constructor",
];
const WORDS = [...SEEDS.flat(), ...ODD];
const BLANKS = ["\n", "\t", "\u00a0", " /* ( , */ ", " // )\n"];

export async function prepare(target) {
  return (await architectures.named(target.name)).isa;
}

function meaningOf(text) {
  try {
    return { ...parseSignature(text), text: "" };
  } catch (error) {
    if (!(error instanceof ElfhostError) || error.code !== "USAGE") throw error;
    assert.doesNotMatch(error.message, /\p{Cc}/u);
    return undefined;
  }
}

export async function attempt(isa, random) {
  const words = mutateWords(random, random.pick(SEEDS), WORDS);
  const signature = meaningOf(words.join(" "));
  if (signature === undefined) return "refused";
  placeSignature(signature, isa);
  // A short signature's names may be anything, so only a prototype can be laid out anew.
  if (words.at(-1) === ";" && words.length < 100 && !words.some((word) => ODD.includes(word)))
    assert.deepEqual(meaningOf(words.map((word) => word + random.pick(BLANKS)).join("")), signature);
  return "understood";
}
