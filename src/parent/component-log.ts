import type { Cpu } from "../../cpu/cpu.js";
import type { OutputStream } from "../linux/streams/host-streams.js";

/** `Log_buffer` in roms/ld/host.h: a word that counts the bytes in use, then this many bytes. */
const CAPACITY = 1024;

/** Takes text from the line buffer of ld.lib.so. The host empties it, so it can do so after a crash as well. */
export class ComponentLog {
  private buffer: bigint | undefined;

  constructor(
    private readonly cpu: Cpu,
    private readonly stdout: OutputStream | undefined,
  ) {}

  /** Returns whether the log may use colour. */
  attach(buffer: bigint): boolean {
    this.buffer = buffer;
    return this.stdout?.isTerminal ?? false;
  }

  flush(): undefined | Promise<undefined> {
    if (this.buffer === undefined) return undefined;
    const { memory, isa } = this.cpu;
    const used = Math.min(Number(memory.readUint(this.buffer, isa.wordBytes)), CAPACITY);
    if (used === 0) return undefined;
    memory.writeUint(this.buffer, isa.wordBytes, 0);
    const written = this.stdout?.write(memory.read(this.buffer + BigInt(isa.wordBytes), used));
    return written instanceof Promise ? written.then(() => undefined) : undefined;
  }
}
