// Any text at the prompt is a value or a refusal.
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { bootOptionsFor } from "../../dist/src/api/load/boot-options.js";
import { evaluate, evaluateAddress, isSum } from "../../dist/src/debug/prompt/expressions.js";
import { Mistake } from "../../dist/src/debug/prompt/mistake.js";
import { Session } from "../../dist/src/debug/session/session.js";
import { nodePlatform } from "../../dist/src/node/platform.js";
import { boot } from "../../dist/src/parent/boot.js";
import { mutateWords } from "./frame/words.js";

const SEEDS = [
  "* ( long * ) ( $sp - 8 )",
  "( ( unsigned char * ) $pc ) [ 1 ] << 3 | ~ 0x10u",
  "Component::construct + 010 - $pc",
  "& * ( short * * ) greeter.lib.so",
  "- 7L / 2 % 0b11 ^ 0xffffffffffffffff >> 1",
  "( int ) 'Component::construct' * 2",
].map((text) => text.split(" "));
const ODD = `0 $ $ft0 $xmm0 $eax $constructor constructor void double if == = -> ! ' " @ , 1.5 \0 \ud800 😀`;
const WORDS = [...SEEDS.flat(), ...ODD.split(" ")];

export async function prepare({ name }) {
  const demo = fileURLToPath(new URL(`../../roms/${name}/demo`, import.meta.url));
  const { cpu, objects, support } = await Session.open(boot(await bootOptionsFor(demo, {}, nodePlatform)));
  return { cpu, objects, gdb: support.gdb };
}

export async function attempt(scope, random) {
  const text = mutateWords(random, random.pick(SEEDS), WORDS).join(random.pick([" ", ""]));
  try {
    const isAddress = isSum(scope.objects, text) || random.chance(0.3);
    const number = isAddress ? evaluateAddress(scope, text) : evaluate(scope, text).read();
    assert.equal(typeof number, "bigint");
    return isAddress ? "address" : "value";
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    return "refused";
  }
}
