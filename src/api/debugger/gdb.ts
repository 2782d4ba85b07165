// A run that gdb controls.
import { type Connection, GdbStub } from "../../debug/gdb/stub.js";
import { Session } from "../../debug/session/session.js";
import type { Ending } from "../endings.js";
import type { Execution } from "../execution.js";

/** A stream of bytes to gdb and back. */
export interface GdbChannel extends Connection {
  listen(onBytes: (bytes: Uint8Array) => void, onDrop: () => void): void;
}

export interface GdbHost {
  /** No instruction runs until this settles. */
  connect(): Promise<GdbChannel>;
  /** The path under which gdb can open an object. `content` is for one that is in no file. */
  pathOf(path: string, content: () => Uint8Array): string;
  /** The exit status that gdb is told when an error ends the run. */
  statusOf(error: unknown): number;
}

export function runUnderGdb(execution: Execution, host: GdbHost): Promise<Ending> {
  return execution.run(async (program) => {
    const session = await Session.open(program);
    const channel = await host.connect();
    const stub = new GdbStub(session, channel, (path, rom) =>
      host.pathOf(path, () => rom.view(0, rom.length)),
    );
    channel.listen(
      (bytes) => stub.receive(bytes),
      () => stub.detach(),
    );
    try {
      return await stub.run(host.statusOf);
    } finally {
      channel.close();
    }
  });
}
