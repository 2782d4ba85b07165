// `run --gdb PORT`
import { ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { type GdbChannel, runUnderGdb } from "../../api/debugger/gdb.js";
import type { Ending } from "../../api/endings.js";
import type { Execution } from "../../api/execution.js";
import { fileForGdb, listenForGdb, LOOPBACK } from "../../node/gdb-socket.js";
import { codeOf } from "../../node/host-errors.js";
import { usageError } from "../command-line.js";
import { OWN_FAULT, say } from "../messages.js";

async function waitForGdb(port: number): Promise<GdbChannel> {
  const listener = await listenForGdb(port).catch((error: unknown) => {
    throw usageError(`cannot listen on ${LOOPBACK}:${port}: ${codeOf(error)}`, "--gdb 0 picks a free port");
  });
  const address = `${LOOPBACK}:${listener.port}`;
  say(`waiting for gdb on ${address}`, [`  gdb-multiarch -ex 'target remote ${address}'`]);
  return listener.accept();
}

function pathOf(path: string, content: () => Uint8Array): string {
  try {
    return fileForGdb(path, content);
  } catch (error) {
    say(
      `cannot write a copy of ${printable(path)}: ${codeOf(error)}; gdb gets it through the connection only`,
    );
    return `/elfhost/${path}`;
  }
}

export function serveGdb(execution: Execution, port: number): Promise<Ending> {
  return runUnderGdb(execution, {
    connect: () => waitForGdb(port),
    pathOf,
    statusOf: (error) => (error instanceof ElfhostError ? error.exitStatus : OWN_FAULT),
  });
}
