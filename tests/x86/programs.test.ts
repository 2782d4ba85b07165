import { RUNS_BEFORE_TRANSLATION } from "../../cpu/jit/translator.js";
import { isLong } from "../support/depth.js";
import { describeWith } from "../support/toolchain.js";
import { littleEndian } from "./encode.js";
import { oracleHas, rowsNamed } from "./group.js";
import { Machine } from "./machine.js";
import { is64Bit } from "./mode.js";
import { expectAgreement, FLAG, oracleTools, QuickRandom } from "./oracle.js";
import { absolute, PRIVATE, Program } from "./program.js";

/** For a longer search: `PROGRAMS=2000 npx jest tests/x86/programs`. */
const COUNT = Number(process.env.PROGRAMS ?? (isLong ? 25 : is64Bit ? 12 : 6));
const TIMEOUT = 120_000 + 2000 * COUNT;

const NOP = 0x90;
const families = [
  "add|sub|cmp|neg|xadd",
  "adc|sbb|inc|dec|cmc|stc|clc|sahf|lahf",
  "and|or|xor|test|not",
  "i?mul|cmpxchg|bswap|xchg|cbw.*|cwd.*",
  "bt[src]?|bs[fr]|[tl]zcnt|popcnt",
  "ro[lr]|rc[lr]|sh[lr]d?|sar",
  "mov(zx|sx|sxd)?|lea",
  "mov",
  "(cmov|set)[a-z]+",
].map((names) =>
  rowsNamed(names)
    .filter(oracleHas)
    .filter((row) => row.operands.every(({ where }) => where !== "S") && row.opcode !== NOP),
);
const divisions = rowsNamed("i?div");
const [JUMP, CALL, RETURN] = [0xe9, 0xe8, 0xc3];

/** Nested branches, loops and calls around random integer instructions. */
class RandomProgram extends Program {
  private counters = 0;

  block(depth: number, rounds: number) {
    const { random } = this;
    for (let left = random.between(2, 6); left > 0; left--) {
      const inner = () => this.block(depth - 1, rounds);
      const roll = depth === 0 ? 0 : random.below(12);
      if (roll < 5) this.straight();
      else if (roll < 7) this.choose(this.condition(), inner, inner);
      else if (roll < 8) this.skip(inner);
      else if (roll < 10) this.loop(depth, rounds);
      else if (roll < 11) this.call(inner);
      else this.rarity(inner);
    }
  }

  /** Ends in DEC, which carries CF round the loop, or in JRCXZ, which carries every flag. */
  loop(depth: number, rounds: number, count = this.random.between(1, Math.min(rounds, 8))) {
    const counter = PRIVATE + 4 * this.counters++;
    this.bytes(0xc7, ...absolute(0, counter), ...littleEndian(count, 4)); // mov dword [counter], count
    const [head, atHead] = [this.code.length, this.unknown];
    this.block(depth - 1, Math.ceil(rounds / count));
    if (this.unknown & ~atHead) this.compare();
    if (this.random.chance()) {
      this.bytes(0xff, ...absolute(1, counter)); // dec dword [counter]
      this.unknown &= FLAG.CF;
      return this.backward(head, 0x0f, 0x85);
    }
    this.bytes(0x8b, ...absolute(1, counter)); // mov ecx, [counter]
    this.bytes(0x8d, 0x49, 0xff); // lea ecx, [rcx - 1]
    this.bytes(0x89, ...absolute(1, counter)); // mov [counter], ecx
    this.bytes(0xe3, 5); // jrcxz over the next
    this.backward(head, JUMP);
  }

  private straight() {
    for (let left = this.random.between(1, 4); left > 0; left--)
      this.add(this.random.pick(this.random.pick(families)));
  }

  private compare() {
    this.bytes(
      ...(is64Bit ? [0x48] : []),
      0x39,
      0xc0 | (this.random.below(4) << 3) | this.random.between(5, 7),
    );
    this.unknown = 0;
  }

  private condition() {
    const code = this.random.below(16);
    if (!this.canTest(code)) this.compare();
    return code;
  }

  private skip(inner: () => void) {
    const end = this.forward(0x0f, 0x80 + this.condition());
    inner();
    end();
  }

  private call(inner: () => void) {
    const over = this.forward(JUMP);
    const entry = this.code.length;
    inner();
    this.bytes(RETURN);
    const atReturn = this.unknown;
    over(false);
    if (this.random.chance()) this.backward(entry, CALL);
    else if (is64Bit) {
      this.backward(entry, 0x4c, 0x8d, 0x1d); // lea r11, [entry]
      this.bytes(0x41, 0xff, 0xd3); // call r11
    } else {
      this.bytes(CALL, 0, 0, 0, 0);
      this.bytes(0x5e, 0x8d, 0xb6, ...littleEndian(entry - this.code.length, 4)); // pop esi; lea esi, [entry]
      this.bytes(0xff, 0xd6); // call esi
    }
    this.unknown = atReturn;
  }

  private rarity(inner: () => void) {
    const { random } = this;
    const roll = random.below(4);
    if (roll === 0) {
      this.bytes(0x50 + random.below(4)); // push
      inner();
      this.bytes(0x58 + random.below(4)); // pop
    } else if (roll === 1) {
      this.bytes(0xba, 0, 0, 0, 0); // mov edx, 0
      this.add(random.pick(divisions), { memory: true });
    } else {
      // Downwards, so that it leaves the data at last and never meets the counters.
      const lea = is64Bit ? [0x4d, 0x8d, 0x76] : [0x8d, 0x7f];
      this.bytes(...lea, -random.between(1, 9) & 0xff); // lea pointer, [pointer - n]
    }
  }
}

const programs = (family: string, count: number, starts: number, build: (p: RandomProgram) => void) =>
  Array.from({ length: count }, (_, i) => {
    const p = new RandomProgram(new QuickRandom(`${family} ${i}`));
    build(p);
    return p.trial(`${family} ${i}`, starts);
  });

describeWith(oracleTools, "random programs end as they do on the real CPU", () => {
  test(
    "when they are short",
    () => void expectAgreement(programs("short", 5 * COUNT, 12, (p) => p.block(0, 1))),
    TIMEOUT,
  );

  test(
    "when they run long enough to be translated on the way",
    () => {
      const engines = ["interpreter", "jit", "auto"] as const;
      const translated = () => engines.map((engine) => Machine.for(engine).cpu.statistics.translationUnits);
      const before = translated();
      const stops = expectAgreement(
        programs("long", COUNT, 3, (p) => p.loop(3, 3 * RUNS_BEFORE_TRANSLATION, 500)),
        [...engines],
      );
      // Agreement says nothing of the translator unless it ran, nor of precise faults unless there were some.
      expect(translated().map((units, i) => units > before[i])).toEqual([false, true, true]);
      expect(stops.end).toBeGreaterThan(COUNT / 2);
      expect(Object.keys(stops).join()).toContain("memory fault");
    },
    TIMEOUT,
  );
});
