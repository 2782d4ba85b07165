// One conversation with gdb, over any stream of bytes.
import { type ByteString, toBytes } from "../../linux/basics/byte-string.js";
import { errorNumbers } from "../../linux/basics/errno.js";
import { type Exit, killedBy } from "../../linux/process/exit.js";
import { signalNumbers } from "../../linux/signals/numbers.js";
import type { Session } from "../session/session.js";
import { Control, type GdbStop, Killed } from "./control.js";
import { Files, type PathForGdb } from "./files.js";
import { encodeHex, errorReply, frame, type Message, PacketReader } from "./packets.js";
import { Requests } from "./requests.js";

export interface Connection {
  send(bytes: Uint8Array): void;
  /** Called if gdb has detached. */
  close(): void;
}

export class GdbStub {
  private readonly reader = new PacketReader();
  private readonly control: Control;
  private readonly requests: Requests;
  /** What has come before the guest's first stop. */
  private early: Message[] | undefined = [];
  private acknowledges = true;
  private lastReply: Uint8Array | undefined;
  private isOver = false;

  constructor(
    private readonly session: Session,
    private readonly connection: Connection,
    pathForGdb: PathForGdb,
  ) {
    this.control = new Control(session, {
      halted: (halt) => this.halted(halt),
      exited: (exit) => this.reportExit(exit),
      say: (text) => this.reply(`O${encodeHex(new TextEncoder().encode(`elfhost: ${text}\n`))}`),
    });
    this.requests = new Requests(this.control, new Files(this.control, pathForGdb));
  }

  /** Runs the program. Where an error of ours ends the run, gdb is told the status that goes with it. */
  async run(statusOf: (error: unknown) => number): Promise<Exit> {
    try {
      return await this.session.program.run();
    } catch (error) {
      if (error instanceof Killed) return killedBy(signalNumbers.SIGKILL);
      this.reportExit({ kind: "exit", status: statusOf(error) });
      throw error;
    }
  }

  receive(chunk: Uint8Array): void {
    for (const message of this.reader.read(chunk)) this.take(message);
  }

  /** A connection that drops counts as detaching. */
  detach(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.control.detach();
    this.connection.close();
  }

  private halted(halt: GdbStop): void {
    if (this.early === undefined) return this.reply(this.requests.stopReply(halt));
    // gdb asks for the first stop itself. Its packets wait until the session has taken up the hold.
    void Promise.resolve().then(() => {
      const { early = [] } = this;
      this.early = undefined;
      for (const message of early) this.take(message);
    });
  }

  private reportExit(exit: Exit): void {
    if (this.early === undefined) this.reply(this.requests.exitReply(exit));
    this.isOver = true;
  }

  private take(message: Message): void {
    if (this.isOver) return;
    if (this.early) return void this.early.push(message);
    switch (message.kind) {
      case "interrupt":
        return this.control.interrupt();
      case "resend":
        if (this.acknowledges && this.lastReply) this.connection.send(this.lastReply);
        return;
      case "damaged":
        return this.acknowledges
          ? this.connection.send(toBytes("-"))
          : this.reply(errorReply(errorNumbers.EINVAL));
      case "packet":
        if (this.acknowledges) this.connection.send(toBytes("+"));
        return this.serve(message.payload);
    }
  }

  private serve(packet: ByteString): void {
    // While the guest runs, gdb may only interrupt it.
    if (this.control.halt === undefined) return this.reply(errorReply(errorNumbers.EBUSY));
    if (packet === "QStartNoAckMode") {
      this.acknowledges = false;
      this.reply("OK");
    } else if (/^D(;[\da-f]+)?$/.test(packet)) {
      this.reply("OK");
      this.detach();
    } else if (/^(k|vKill;[\da-f]+)$/.test(packet)) {
      if (packet !== "k") this.reply("OK");
      this.isOver = true;
      this.control.kill();
    } else {
      const answer = this.requests.answer(packet);
      if (answer !== undefined) this.reply(answer);
    }
  }

  private reply(payload: ByteString): void {
    if (!this.isOver) this.connection.send((this.lastReply = frame(payload)));
  }
}
