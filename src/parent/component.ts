import { ElfhostError } from "../../base/errors.js";
import { phrase, term } from "../../base/phrase.js";
import { hex, printable } from "../../base/text.js";
import { enterWithWords, readWords } from "../../cpu/call-layout.js";
import type { Cpu } from "../../cpu/cpu.js";
import type { Fault } from "../../cpu/fault.js";
import { MemoryFault } from "../../memory/fault.js";
import { PT } from "../elf/constants.js";
import { initSteps, takeStep } from "../linker/init-order.js";
import type { Linker } from "../linker/linker.js";
import type { LoadedObject } from "../linker/object.js";
import { notImplemented } from "../linker/unsupported.js";
import { type Exit, killedBy } from "../linux/process/exit.js";
import type { OutputStream } from "../linux/streams/host-streams.js";
import type { Architecture } from "./architecture.js";
import { ComponentLog } from "./component-log.js";
import type { PdSession } from "./pd-session.js";
import type { StepResult } from "./program.js";
import type { Runtime } from "./runtime.js";

const CONSTRUCT = "_ZN9Component9constructERN6Genode3EnvE";
const STACK_SIZE = "_ZN9Component10stack_sizeEv";
const DEFAULT_STACK_SIZE = 64 * 1024;
const LONGEST_NAME = 1024;

/** What ld.lib.so asks of the host. roms/ld/host.h has the same numbers, and each one's arguments. */
const traps = {
  attachLog: 0,
  start: 1,
  bind: 2,
  nextConstructor: 3,
  flushLog: 4,
  exit: 5,
  unsupported: 6,
} as const;

interface Constructor {
  readonly object: LoadedObject;
  readonly address: bigint;
}

export interface ComponentSetup {
  readonly cpu: Cpu;
  readonly pd: PdSession;
  readonly architecture: Architecture;
  readonly linker: Linker;
  readonly stdout: OutputStream | undefined;
  readonly checkCtors: boolean;
  /** Serves a system call from outside ld.lib.so, or gives false. */
  readonly hostCall?: (component: Component) => StepResult | false;
}

/** The host's half of a component's runtime. The other half is ld.lib.so. */
export class Component implements Runtime {
  readonly cpu: Cpu;
  readonly linker: Linker;
  /** ld.lib.so. */
  private readonly image: LoadedObject;
  private readonly log: ComponentLog;
  /** Where the functions that the host calls return to. */
  readonly returnAddress: number;
  /** Calls from a host function or a hook, which hold the event loop. */
  callsUnderWay = 0;
  private onReturn: ((result: bigint) => StepResult) | undefined;
  /** Those that have not been started, the next one last. */
  private pendingConstructors: Constructor[] = [];

  constructor(private readonly setup: ComponentSetup) {
    const { cpu, pd, linker, stdout } = setup;
    this.cpu = cpu;
    this.linker = linker;
    [this.image] = linker.objects;
    this.log = new ComponentLog(cpu, stdout);
    this.returnAddress = pd.reserveAddress("return to the host");
    cpu.set(cpu.isa.convention.stackPointer, pd.allocateStack(DEFAULT_STACK_SIZE));
    cpu.pc = BigInt(this.image.bias + this.image.file.entry);
  }

  get objects(): readonly LoadedObject[] {
    return this.linker.objects;
  }

  /** A trap passes its number and arguments as a function call would. */
  systemCall(): StepResult {
    const { cpu } = this;
    if (!this.image.contains(Number(cpu.pc) - 1)) {
      const outcome = this.setup.hostCall ? this.setup.hostCall(this) : false;
      if (outcome !== false) return outcome;
      throw new ElfhostError(
        "NOT_IMPLEMENTED",
        `a component cannot make system calls (before ${hex(cpu.pc)})`,
      );
    }
    try {
      return this.serveTrap();
    } catch (error) {
      // ld.lib.so would have crashed on the same pointer.
      if (error instanceof MemoryFault) return this.fault(error);
      throw error;
    }
  }

  private serveTrap(): StepResult {
    const { cpu } = this;
    const [trap, first, second] = readWords(cpu, 3);
    switch (Number(trap)) {
      case traps.attachLog:
        return this.reply(this.log.attach(first));
      case traps.start:
        return this.start(first, Number(second));
      case traps.bind:
        return this.reply(this.linker.bindById(Number(first), Number(second)));
      case traps.nextConstructor:
        return this.reply(this.nextConstructor(first));
      case traps.flushLog:
        return this.log.flush();
      case traps.exit:
        return { kind: "exit", status: Number(first & 0xffn) };
      case traps.unsupported:
        throw this.unsupported(first);
      default:
        throw this.image.file.damaged(`trap ${trap}`, "is unknown to the host");
    }
  }

  isReturn(fault: Fault): boolean {
    return fault instanceof MemoryFault && this.cpu.pc === BigInt(this.returnAddress);
  }

  fault(fault: Fault): StepResult {
    if (this.isReturn(fault) && this.onReturn)
      return this.onReturn(this.cpu.get(this.cpu.isa.convention.integerResult));
    // A component has no handlers, so it ends as a fresh Linux process would.
    const { info } = this.setup.architecture.linux.signalFrames.exception(this.cpu, fault);
    return killedBy(info.signal, fault);
  }

  /** A line that was begun is not lost. */
  async finish(): Promise<void> {
    await this.log.flush();
  }

  private start(env: bigint, trampoline: number): undefined {
    const { linker } = this;
    const program = linker.load();
    // A component has no thread pointer.
    const threaded = this.objects.find(({ file }) => file.segment(PT.TLS));
    if (threaded !== undefined) throw notImplemented(threaded, "thread-local storage (PT_TLS)");
    linker.runtime = { trampoline };
    linker.relocate();
    this.pendingConstructors = initSteps(linker)
      .flatMap((step) => takeStep(linker, step).map((address) => ({ object: step.object, address })))
      .reverse();

    // In the program alone: ld.lib.so defines it too, and a library may.
    const construct = program.exported(CONSTRUCT);
    if (construct === undefined) throw constructIsMissing(program);

    // The program's own start-up code, which would do this, never runs.
    const { globalPointer } = this.setup.architecture;
    if (globalPointer) this.cpu.set(globalPointer.register, program.exported(globalPointer.symbol) ?? 0);

    const enter = (stackSize: number | bigint): undefined =>
      this.call(construct, [env], () => this.constructed(), this.setup.pd.allocateStack(Number(stackSize)));
    const stackSize = this.objects
      .filter((object) => object !== this.image)
      .map((object) => object.exported(STACK_SIZE))
      .find((address) => address !== undefined);
    return stackSize === undefined ? enter(DEFAULT_STACK_SIZE) : this.call(stackSize, [], enter);
  }

  private constructed(): Exit {
    if (this.pendingConstructors.length === 0 || !this.setup.checkCtors) return { kind: "exit", status: 0 };
    const owners = new Set(this.pendingConstructors.toReversed().map(({ object }) => object.file.label));
    throw new ElfhostError(
      "CONSTRUCTORS_PENDING",
      "Component::construct returned with static constructors pending",
      [
        ["pending in", [...owners].join(", ")],
        ["hint", phrase`call env.exec_static_constructors(), ${term("orSkipConstructorCheck")}`],
      ],
    );
  }

  private call(
    target: number,
    values: bigint[],
    onReturn: (result: bigint) => StepResult,
    stackTop?: number,
  ): undefined {
    this.onReturn = onReturn;
    enterWithWords(this.cpu, target, values, this.returnAddress, stackTop);
  }

  private reply(value: number | boolean): undefined {
    this.cpu.set(this.cpu.isa.convention.integerResult, Number(value));
  }

  private nextConstructor(into: bigint): boolean {
    const next = this.pendingConstructors.pop();
    if (next !== undefined) this.cpu.memory.writeUint(into, this.cpu.isa.wordBytes, next.address);
    return next !== undefined;
  }

  private unsupported(name: bigint): ElfhostError {
    const text = printable(new TextDecoder().decode(this.cpu.memory.readCString(name, LONGEST_NAME)));
    return new ElfhostError("NOT_IMPLEMENTED", `the component called ${text}, which is not supported`, [
      ["hint", "docs/components.md lists the component ABI"],
    ]);
  }
}

function constructIsMissing({ file }: LoadedObject): ElfhostError {
  return new ElfhostError(
    "SYMBOL_NOT_FOUND",
    `${file.label} does not export Component::construct(Genode::Env&)`,
    [
      ["mangled", CONSTRUCT],
      ["hint", "define it in the program itself, and link with -Wl,--export-dynamic"],
    ],
  );
}
