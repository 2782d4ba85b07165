// The devices that a user has added to a hart or a board, as far as their interrupt lines go.
import type { InterruptLine } from "../../../cpu/hart.js";

/** Where a device's line leads: straight to the hart, or to a source of the interrupt controller. */
export type InterruptInput = InterruptLine | number;

export interface DeviceWiring {
  /** Which sort of input there is. */
  readonly inputs: "lines" | "sources";
  drive(input: InterruptInput, isHigh: boolean): void;
  /** The guest has reached a device, whose state may have changed by that. */
  onAccess?(): void;
  onRemove?(): void;
}

export interface AttachedDevice {
  readonly input: InterruptInput | undefined;
}

/** Devices may share an input, which is high while any of them holds it so. */
export class AttachedDevices {
  private readonly all = new Set<AttachedDevice>();
  private raised = new Set<AttachedDevice>();
  /** Also those of devices that are gone, which a snapshot may have high. */
  private readonly used = new Set<InterruptInput>();

  constructor(readonly wiring: DeviceWiring) {}

  get count(): number {
    return this.all.size;
  }

  get inputs(): InterruptInput[] {
    return [...this.all].flatMap(({ input }) => input ?? []);
  }

  add(device: AttachedDevice): void {
    this.all.add(device);
    if (device.input !== undefined) this.used.add(device.input);
  }

  remove(device: AttachedDevice): void {
    this.all.delete(device);
    this.setLine(device, false);
    this.wiring.onRemove?.();
  }

  setLine(device: AttachedDevice, isHigh: boolean): void {
    if (isHigh) this.raised.add(device);
    else this.raised.delete(device);
    if (device.input !== undefined) this.drive(device.input);
  }

  /** For when the state at the lines' other end has been replaced. */
  driveAll(): void {
    for (const input of this.used) this.drive(input);
  }

  /** Returns what gives the lines their present levels again. That of a device which has come since is low. */
  save(): () => void {
    const raised = [...this.raised];
    return () => {
      this.raised = new Set(raised.filter((device) => this.all.has(device)));
      this.driveAll();
    };
  }

  private drive(input: InterruptInput): void {
    const isHigh = [...this.raised].some((device) => device.input === input);
    this.wiring.drive(input, isHigh);
  }
}
