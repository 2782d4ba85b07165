/** What one instruction has moved to and from devices, so that it can start again without reaching them twice. */
export class DeviceLog {
  /** The CPU's count before that instruction. */
  private instruction = -1;
  private transfers: Uint8Array[] = [];

  add(instruction: number, bytes: Uint8Array): void {
    if (instruction !== this.instruction) this.transfers = [];
    this.instruction = instruction;
    this.transfers.push(bytes.slice());
  }

  /** Gives `bytes` what the instruction's next access moved before. False if it did not get that far. */
  replay(instruction: number, bytes: Uint8Array): boolean {
    const done = instruction === this.instruction ? this.transfers.shift() : undefined;
    if (done) bytes.set(done);
    return done !== undefined;
  }

  clear(): void {
    this.instruction = -1;
  }
}
