import { dirname } from "node:path";
import { WRITE } from "../../memory/page.js";
import { findSymbols } from "../../src/debug/symbols/find.js";
import { Session } from "../../src/debug/session/session.js";
import { bootFrom, construct, describeWithI386IfLong } from "../support/component-kit.js";
import { compile } from "../support/toolchain.js";

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

describeWithI386IfLong("a session", ({ target, build, component }) => {
  const bootStatic = (output, options = {}) =>
    bootFrom(dirname(compile({ name: "app", ...output, flags: ["-O1", "-static"] }, target)), options);

  test("stops every thread of the first process, and keeps the schedule and the count", async () => {
    const start = () => bootStatic({ sources: ["debug/racing.c"] }, { linux: { deterministic: true } });
    const alone = start();
    const exit = await alone.program.run();

    const { program, output } = start();
    const session = await Session.open(program);
    const [{ address }] = findSymbols(session.objects, "visits");
    const seen = [];
    session.breakWhere((object) =>
      findSymbols([object], "visit").map(({ address }) => ({ start: address, end: address + 1n })),
    );
    session.watch({ start: address, end: address + 4n, accesses: WRITE });
    session.listen(async (event) => {
      seen.push(event.kind);
      if (event.kind === "breakpoint") session.step(event.thread);
      if (seen.length % 16 === 0) await pause(1);
    });
    expect(await program.run()).toEqual(exit);
    expect(output()).toMatch(/^\d+ \d+\n$/);
    expect([output(), program.instructions]).toEqual([alone.output(), alone.program.instructions]);
    const visit = ["breakpoint", "step", "watchpoint"];
    expect(seen).toEqual(["start", ...Array(40).fill(visit).flat(), "exit"]);
  });

  test("interrupts a guest that sleeps, and held time is not the guest's", async () => {
    const code = "#include <unistd.h>\nint main() { usleep(200000); return 4; }";
    const { program } = bootStatic({ code }, { limits: { timeoutSeconds: 3 } });
    const session = await Session.open(program);
    const clock = performance.now.bind(performance);
    const waits = [];
    session.listen(async (event) => {
      if (event.kind !== "interrupt") return;
      waits.push(event.thread.waitsIn);
      jest.spyOn(performance, "now").mockImplementation(() => clock() + 60_000);
    });
    const running = program.run();
    while (session.thread.waitsIn === undefined) await pause(1);
    session.interrupt();
    expect((await running.finally(() => jest.restoreAllMocks())).status).toBe(4);
    expect(waits).toEqual(["clock_nanosleep"]);
  });

  test("a guest that is stepped for ever runs out of time", async () => {
    const { program } = bootStatic(
      { code: "int main() { for (;;); }" },
      { limits: { timeoutSeconds: 0.1 }, linux: { deterministic: true } },
    );
    const session = await Session.open(program);
    session.listen(() => session.step());
    await expect(program.run()).rejects.toThrow("out of time");
  });

  test("a component's return to the host is no fault", async () => {
    const session = await Session.open(bootFrom(build(component(construct("")))).program);
    const seen = [];
    session.listen(({ kind }) => void seen.push(kind));
    await session.program.run();
    expect(seen).toEqual(["objects", "start", "exit"]);
  });
});
