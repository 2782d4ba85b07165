import { dirname } from "node:path";
import { frame, PacketReader } from "../../src/debug/gdb/packets.js";
import { GdbStub } from "../../src/debug/gdb/stub.js";
import { Session } from "../../src/debug/session/session.js";
import { bootFrom, describeWithI386IfLong } from "../support/component-kit.js";
import { isLong } from "../support/depth.js";
import { compile } from "../support/toolchain.js";
import { QuickRandom } from "../x86/random.js";

const ERROR = "E[\\da-f]{2}";
const HEX = "([\\da-f]{2})+";
const DOCUMENT = "[ml][^]*";
const FILE_ERROR = "F-1,[\\da-f]+";
/**
 * Each `%` is a field. Beside it stands the reply that gdb's manual allows, other than an error. Those that resume the
 * guest are left out, as the next packet would only find it busy.
 */
// prettier-ignore
const forms = {
  "?": "T05thread:[p.\\da-f]+;", g: HEX, "G%": "OK", "p%": HEX, "P%=%": "OK", "m%,%": HEX, "M%,%:%": "OK", "X%,%:%": "OK",
  "Z%,%,%": "OK|", "z%,%,%": "OK|", "H%": "OK", "Hg%": "OK", "Hcp%.%": "OK", "T%": "OK", qC: "QC[p.\\da-f]+",
  "qSupported:%": "PacketSize=.*", qfThreadInfo: "m[p.\\da-f]+", "qGetTLSAddr:%,%,%": "[\\da-f]+", "QPassSignals:%;%": "OK",
  "vFile:open:%,%,%": FILE_ERROR, "vFile:readlink:%": FILE_ERROR, "vFile:pread:%,%,%": "F-1,09", "vFile:fstat:%": "F-1,09",
  "vFile:close:%": "F-1,09", "vCont;x%": ERROR, "qXfer:features:read:target.xml:%,%": DOCUMENT, "qXfer:auxv:read::%,%": DOCUMENT,
  "qXfer:threads:read::%,%": DOCUMENT, "qXfer:siginfo:read::%,%": ERROR, "qXfer:exec-file:read:%:%,%": DOCUMENT,
  "qXfer:libraries-svr4:read::%,%": ERROR, "q%": "", "v%": "",
};
const fields = [
  "",
  "0",
  "1",
  "2",
  "3",
  "4",
  "00",
  "2f",
  "-1",
  "ffffffff",
  "ffffffffffffffff",
  "fffffffffffff000",
];
const flip = (character: string) => String.fromCharCode(character.charCodeAt(0) ^ 0x20);
const noise = [",", ":", ";", "=", ".", "}", "\xff", "\0", "1".repeat(40)];

describeWithI386IfLong("the gdb stub", ({ target }) => {
  async function connect() {
    const code = "int main() { return 9; }";
    const { program } = bootFrom(dirname(compile({ name: "app", code, flags: ["-static"] }, target)));
    const reader = new PacketReader();
    const replies = [];
    const connection = { send: (bytes) => replies.push(...reader.read(bytes)), close() {} };
    const session = await Session.open(program);
    const stub = new GdbStub(session, connection, (path) => path);
    const running = stub.run(() => 125);
    /** There must be exactly one reply. */
    const ask = (packet: string): string => {
      stub.receive(frame(packet));
      const answers = replies.splice(0);
      if (answers.length !== 1 || answers[0].kind !== "packet")
        throw new Error(`${packet}: ${answers.length} replies`);
      return answers[0].payload;
    };
    stub.receive(frame("g"));
    while (replies.length === 0) await new Promise((resolve) => setTimeout(resolve));
    replies.length = 0;
    const finish = () => (stub.detach(), running);
    return { ask, finish, cpu: session.cpu, random: new QuickRandom(target.name) };
  }

  test("gives any request a reply of its own form, and changes a register only when it says so", async () => {
    const { ask, finish, cpu, random } = await connect();
    const saved = cpu.save();
    const field = () =>
      random.chance(0.15)
        ? random.integer(random.pick([1, 8, 10, 16])).toString(16)
        : random.pick(random.chance(0.9) ? fields : noise);
    const kinds = new Set();
    let registers = ask("g");
    for (let n = 0; n < (isLong ? 2000 : 700); n++) {
      const [form, allowed] = random.pick(Object.entries(forms));
      const whole = form.replace(/%/g, field);
      const packet = random.chance(0.1) ? whole.slice(0, random.below(whole.length)) : whole;
      const answer = ask(packet);
      if (packet === whole)
        expect([packet, answer]).toEqual([packet, expect.stringMatching(`^(${ERROR}|${allowed})$`)]);
      if (/^[GP]/.test(packet) && answer === "OK") registers = ask("g");
      expect([packet, ask("g")]).toEqual([packet, registers]);
      kinds.add(/^(E..|OK|F-1|)/.exec(answer)[0]);
    }
    expect([...kinds]).toEqual(expect.arrayContaining(["OK", "E16", "E0e", "E03", "F-1"]));
    cpu.restore(saved);
    expect((await finish()).status).toBe(9);
  });

  test("reads back what was written to memory, and gives the same file in pieces of any size", async () => {
    const { ask, finish, cpu, random } = await connect();
    const below = cpu.get(cpu.isa.convention.stackPointer) - 0x4000n;
    for (let n = 0; n < 100; n++) {
      const address = below + BigInt(random.below(0x2000));
      const bytes = Buffer.from(Array.from({ length: 1 + random.below(300) }, () => random.below(256)));
      const range = `${address.toString(16)},${bytes.length.toString(16)}`;
      const escaped = bytes.toString("latin1").replace(/[#$*}]/g, (it) => `}${flip(it)}`);
      expect(ask(n % 2 ? `X${range}:${escaped}` : `M${range}:${bytes.toString("hex")}`)).toBe("OK");
      expect(ask(`M${range}:00${bytes.toString("hex")}`)).toBe("E16");
      expect(ask(`m${range}`)).toBe(bytes.toString("hex"));
      expect(Buffer.from(cpu.memory.read(address, bytes.length))).toEqual(bytes);
    }
    for (const [name, pattern] of [
      ["self/maps", /\[stack\]\n(.*\[(sigpage|vdso)\]\n)?$/],
      ["self/status", /^Name:[^]*\n$/],
      ["version", /^Linux .*\n$/],
    ]) {
      const descriptor = ask(`vFile:open:${Buffer.from(`/proc/${name}`).toString("hex")},0,0`).slice(1);
      const read = (count, offset) =>
        ask(`vFile:pread:${descriptor},${count.toString(16)},${offset.toString(16)}`)
          .replace(/^F\w+;/, "")
          .replace(/\}(.)/gs, (_, it) => flip(it));
      let text = "";
      for (let piece; (piece = read(1 + random.below(40), text.length));) text += piece;
      expect(text).toMatch(pattern);
      expect(text).toBe(read(0xffff, 0));
      expect([ask(`vFile:close:${descriptor}`), ask(`vFile:fstat:${descriptor}`)]).toEqual(["F0", "F-1,09"]);
    }
    expect((await finish()).status).toBe(9);
  });

  test("refuses what it would not carry out", async () => {
    const { ask, finish } = await connect();
    // gdb's signal 7 is SIGEMT, which Linux does not have. On x86, `cs` cannot be changed.
    const ofRegisters = { riscv64: [], "x86-64": ["P12=01000000"], i386: ["Pa=01000000"] }[target.name];
    const packets = ["Z2,10000,0", "vCont;C07", ...ofRegisters];
    expect(packets.map(ask)).toEqual(packets.map(() => "E16"));
    expect((await finish()).status).toBe(9);
  });
});
