import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { targets } from "../../scripts/targets.js";
import { firmwareTargets, withPicolibc } from "../support/firmware.js";
import { describeWith } from "../support/needs.js";
import { projectPath, scratchFolder, testdata } from "../support/paths.js";
import { runElfhost } from "../support/run.js";
import { tool } from "./run-kit.js";

const PAGE = `<script type="module" src="/page.js" onerror="fetch('/findings', { method: 'POST', body: '{}' })"></script>`;

const [rv32] = firmwareTargets;

const served = (prefix: string, folder: string) =>
  fs.readdirSync(projectPath(folder)).map((name) => [`${prefix}/${name}`, projectPath(folder, name)]);

/** Opens the page in Chromium, and gives what it posts. */
async function visit() {
  const files = new Map([
    ["/page.js", testdata("api/page.js")],
    ["/guest/tool", tool(targets["x86-64"], ["-static"])],
    ["/guest/firmware", withPicolibc(rv32, "rv32imac", "ilp32", [])],
    ...served("/lib", "dist/lib/browser"),
    ...served("/roms/riscv64", "roms/riscv64"),
    ...served("/roms/x86-64", "roms/x86-64"),
  ]);
  const server = createServer(async (request, response) => {
    const { url } = request;
    if (url === "/findings") server.emit("findings", await json(request));
    response.writeHead(files.has(url) || url === "/" ? 200 : 404, {
      "content-type": url.endsWith(".js") ? "text/javascript" : "text/html",
    });
    response.end(files.has(url) ? fs.readFileSync(files.get(url)) : PAGE);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const flags = [
    ...["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"],
    ...["--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"],
    ...["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    `--user-data-dir=${scratchFolder()}`,
    // Chromium does not start as root with its sandbox.
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
  ];
  const browser = spawn("chromium", [...flags, `http://127.0.0.1:${server.address().port}/`], {
    detached: true,
    stdio: ["ignore", "ignore", "pipe"],
  });
  let log = "";
  browser.stderr.on("data", (text) => (log += text));
  const closed = once(browser, "close");
  try {
    const ended = closed.then(() => [{ error: `Chromium has ended\n${log}` }]);
    return (
      await Promise.race([once(server, "findings", { signal: AbortSignal.timeout(100_000) }), ended])
    )[0];
  } finally {
    if (browser.exitCode === null && browser.signalCode === null) process.kill(-browser.pid, "SIGKILL");
    await closed;
    server.close().closeAllConnections();
  }
}

describeWith(["chromium", "x86-64-gcc", "riscv-elf-gcc"], "in Chromium, the browser entry", () => {
  let found;
  beforeAll(async () => {
    found = await visit();
    if (found.sum === undefined) throw new Error(found.error ?? "the page's modules did not load");
  });

  test.each(["riscv64", "x86-64"])("boots the demo on %s, and translates it", (name) => {
    const { stdout } = runElfhost(["run", projectPath("roms", name, "demo")]);
    const { jit, interpreter } = found[name];
    expect(stdout).toContain("The 1000th prime is 7919");
    expect([jit, interpreter]).toMatchObject(Array(2).fill({ status: 0, stdout }));
    // Every module beyond the interpreter's own is translated code.
    expect(jit.modules).toBeGreaterThan(interpreter.modules + 10);
  });

  test("runs a bare machine", () => expect(found.sum).toBe(42));

  test("wakes a privileged machine from a device", () => expect(found.fromDevice).toBe(7));

  test("runs a picolibc program to its end, twice from one snapshot", () => {
    const outcome = (line) => ["exit", 7, expect.stringContaining(`${line}\nand 1 more\n`)];
    expect(found.semihosted).toEqual([outcome("one"), outcome("two")]);
  });

  test("reports a Linux program's crash", () => {
    expect(found.crash).toMatchObject({
      stdout: "before\n",
      report: expect.stringMatching(/SIGSEGV[^]*main/),
    });
  });

  test("lets a timer abort a guest that spins", () => expect(found.spin).toBe("ABORTED"));

  test("refuses a path", () => expect(found.path).toBe("USAGE"));
});
