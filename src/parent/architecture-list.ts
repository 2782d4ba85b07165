// The architectures that a run may use, and those that it does use.
import { ElfhostError } from "../../base/errors.js";
import type { Cpu } from "../../cpu/cpu.js";
import type { ElfFile } from "../elf/file.js";
import type { Architecture } from "./architecture.js";

/** Each is loaded at its first use, so that a run does not wait for another architecture's instruction set. */
export class ArchitectureList<A extends Architecture = Architecture> {
  readonly names: readonly string[];

  constructor(private readonly modules: Readonly<Record<string, () => Promise<{ architecture: A }>>>) {
    this.names = Object.keys(modules);
  }

  supports(file: ElfFile): boolean {
    return this.names.includes(file.machineName);
  }

  /** `name` is one of `names`. */
  async named(name: string): Promise<A> {
    return (await this.modules[name]()).architecture;
  }

  async of(file: ElfFile): Promise<A> {
    const { label, machineName, layout } = file;
    if (this.supports(file)) return this.named(machineName);
    const width = layout.wordBytes === 4 && !machineName.includes("32-bit") ? " (32-bit)" : "";
    throw new ElfhostError(
      "UNSUPPORTED_ELF",
      `${label} is built for ${machineName}${width}, which is not supported`,
      [["supported", this.names.join(", ")]],
    );
  }
}

/** Has something of its own to load for each architecture, as a debugger does. */
export interface ArchitectureUser<A> {
  prepareFor(architecture: A): Promise<void>;
}

/** Those of one run: the first program's, and each other that a guest has executed a program of. */
export class ArchitecturesInUse<A extends Architecture = Architecture> {
  private readonly loaded: A[];
  private readonly users: ArchitectureUser<A>[] = [];

  constructor(
    first: A,
    private readonly list = new ArchitectureList<A>({}),
  ) {
    this.loaded = [first];
  }

  /** That of one of the run's CPUs. */
  of({ isa }: Cpu): A {
    for (const architecture of this.loaded) if (architecture.isa === isa) return architecture;
    throw new Error(`the run has no ${isa.name} program`);
  }

  /** The file's, or a promise to ask again after, or undefined if no architecture can run it. */
  find(file: ElfFile): A | Promise<void> | undefined {
    const known = this.loaded.find(({ name }) => name === file.machineName);
    return known ?? (this.list.supports(file) ? this.load(file.machineName) : undefined);
  }

  /** Prepares the user for those in use, and later for each other before its first program starts. */
  async addUser(user: ArchitectureUser<A>): Promise<void> {
    this.users.push(user);
    for (const architecture of this.loaded) await user.prepareFor(architecture);
  }

  private async load(name: string): Promise<void> {
    const architecture = await this.list.named(name);
    for (const user of this.users) await user.prepareFor(architecture);
    if (!this.loaded.includes(architecture)) this.loaded.push(architecture);
  }
}
