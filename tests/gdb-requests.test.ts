import { dirname } from "node:path";
import { frame, PacketReader } from "../src/debug/gdb/packets.js";
import { GdbStub } from "../src/debug/gdb/stub.js";
import { Session } from "../src/debug/session.js";
import { bootFrom, describeOnEachArchitecture } from "./component-kit.js";
import { compile } from "./support/toolchain.js";
import { QuickRandom } from "./x86/random.js";

/** Each `%` is a field. Those that resume the guest are left out, as the next packet would only find it busy. */
const forms = `? g G% p% P%=% m%,% M%,%:% X%,%:% Z%,%,% z%,%,% H% Hg% Hcp%.% T% qC qSupported:% qfThreadInfo
  qGetTLSAddr:%,%,% QPassSignals:%;% vFile:open:%,%,% vFile:pread:%,%,% vFile:fstat:% vFile:close:% vCont;x%
  qXfer:features:read:target.xml:%,% qXfer:auxv:read::%,% qXfer:threads:read::%,% qXfer:siginfo:read::%,%
  qXfer:exec-file:read:%:%,% qXfer:libraries-svr4:read::%,% q% v%`.split(/\s+/);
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
const noise = [",", ":", ";", "=", ".", "}", "\xff", "\0", "1".repeat(40)];

describeOnEachArchitecture("the gdb stub", ({ target }) => {
  test("gives one reply to any request, and the guest then runs to its end", async () => {
    const code = "int main() { return 9; }";
    const { program } = bootFrom(dirname(compile({ name: "app", code, flags: ["-static"] }, target)));
    const reader = new PacketReader();
    const replies = [];
    const connection = { send: (bytes) => replies.push(...reader.read(bytes)), close() {} };
    const session = new Session(program);
    const stub = new GdbStub(session, connection, (path) => path);
    const running = stub.run(() => 125);
    const ask = (packet: string) => {
      stub.receive(frame(packet));
      return replies.splice(0);
    };
    stub.receive(frame("g"));
    while (replies.length === 0) await new Promise((resolve) => setTimeout(resolve));
    replies.length = 0;
    const saved = session.cpu.save();

    const random = new QuickRandom(target.name);
    const field = () =>
      random.chance(0.15)
        ? random.integer(random.pick([1, 8, 10, 16])).toString(16)
        : random.pick(random.chance(0.9) ? fields : noise);
    const kinds = new Set();
    for (let n = 0; n < 2000; n++) {
      const whole = random.pick(forms).replace(/%/g, field);
      const packet = random.chance(0.1) ? whole.slice(0, random.below(whole.length)) : whole;
      const answers = ask(packet);
      if (answers.length !== 1 || answers[0].kind !== "packet")
        throw new Error(`${packet}: ${answers.length} replies`);
      kinds.add(/^(E..|OK|F-1|)/.exec(answers[0].payload)[0]);
    }
    expect([...kinds]).toEqual(expect.arrayContaining(["OK", "E16", "E0e", "E03", "F-1"]));

    session.cpu.restore(saved);
    stub.detach();
    expect((await running).status).toBe(9);
  });
});
