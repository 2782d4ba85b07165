// `--gdb PORT`: the socket that gdb connects to.
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { ElfhostError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import type { RomDataspace } from "../../memory/dataspace.js";
import type { DebuggedProgram } from "../debug/architecture.js";
import { GdbStub } from "../debug/gdb/stub.js";
import { Session } from "../debug/session/session.js";
import type { Exit } from "../linux/process/exit.js";
import { codeOf } from "../node/host-errors.js";
import { exists, onHost } from "../node/paths.js";
import { usageError } from "./command-line.js";
import { OWN_FAULT, say } from "./messages.js";

/** The protocol has no authentication, so no other machine may reach it. */
const LOOPBACK = "127.0.0.1";

/** Takes one connection, and then listens no more. */
async function acceptGdb(port: number): Promise<Socket> {
  const server = createServer({ noDelay: true });
  server.maxConnections = 1;
  try {
    await once(server.listen(port, LOOPBACK), "listening");
  } catch (error) {
    throw usageError(`cannot listen on ${LOOPBACK}:${port}: ${codeOf(error)}`, "--gdb 0 picks a free port");
  }
  const address = `${LOOPBACK}:${(server.address() as AddressInfo).port}`;
  say(`waiting for gdb on ${address}`, [`  gdb-multiarch -ex 'target remote ${address}'`]);
  const [socket] = await once(server, "connection");
  server.close();
  return socket;
}

/**
 * An image of ours, such as a shim, is in no file. gdb and its scripts open what they are told of, so such an object
 * is written to a temporary folder for as long as we run.
 */
function pathForGdb(path: string, content: RomDataspace): string {
  if (path.startsWith("/") || exists(path)) return resolve(String(onHost(path)));
  try {
    const folder = mkdtempSync(join(tmpdir(), "elfhost-"));
    process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
    const copy = join(folder, basename(path));
    writeFileSync(copy, content.view(0, content.length));
    return copy;
  } catch (error) {
    say(
      `cannot write a copy of ${printable(path)}: ${codeOf(error)}; gdb gets it through the connection only`,
    );
    return `/elfhost/${path}`;
  }
}

/** No instruction runs until gdb has connected. */
export async function runUnderGdb(program: DebuggedProgram, port: number): Promise<Exit> {
  const session = await Session.open(program);
  const socket = await acceptGdb(port);
  const close = (): void => void socket.end().unref();
  const stub = new GdbStub(session, { send: (bytes) => socket.write(bytes), close }, pathForGdb);
  socket.on("data", (chunk: Uint8Array) => stub.receive(chunk));
  socket.on("error", () => stub.detach()).on("close", () => stub.detach());
  try {
    return await stub.run((error) => (error instanceof ElfhostError ? error.exitStatus : OWN_FAULT));
  } finally {
    close();
  }
}
