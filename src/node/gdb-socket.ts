// The socket that gdb connects to, and the files that it opens.
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import type { GdbChannel } from "../api/debugger/gdb.js";
import { exists, onHost } from "./paths.js";

/** The protocol has no authentication, so no other machine may reach it. */
export const LOOPBACK = "127.0.0.1";

export interface GdbListener {
  readonly port: number;
  /** Takes one connection, and then listens no more. */
  accept(): Promise<GdbChannel>;
}

/** Port 0 picks a free one. It rejects with the host's error. */
export async function listenForGdb(port: number): Promise<GdbListener> {
  const server = createServer({ noDelay: true });
  server.maxConnections = 1;
  await once(server.listen(port, LOOPBACK), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    async accept() {
      const [socket] = await once(server, "connection");
      server.close();
      return channelOver(socket);
    },
  };
}

function channelOver(socket: Socket): GdbChannel {
  return {
    send: (bytes) => socket.write(bytes),
    close: () => void socket.end().unref(),
    listen: (onBytes, onDrop) => socket.on("data", onBytes).on("error", onDrop).on("close", onDrop),
  };
}

/**
 * An image of ours, such as a shim, is in no file. gdb and its scripts open what they are told of, so such an object
 * is written to a temporary folder for as long as we run. If that fails, this throws the host's error.
 */
export function fileForGdb(path: string, content: () => Uint8Array): string {
  if (path.startsWith("/") || exists(path)) return resolve(String(onHost(path)));
  const folder = mkdtempSync(join(tmpdir(), "elfhost-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  const copy = join(folder, basename(path));
  writeFileSync(copy, content());
  return copy;
}
