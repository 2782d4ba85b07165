// A Linux process as scripts see it: its symbols, and calls to its functions from the middle of a run.
import { ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import type { ScalarValue } from "../../../cpu/call-layout.js";
import type { Cpu, Stop } from "../../../cpu/cpu.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import { type Call, type Caller, callerOf } from "../../parent/caller.js";
import type { FirmwareRuntime } from "../../parent/firmware/runtime.js";
import { objectsOf } from "../../parent/locate.js";
import type { Program } from "../../parent/program.js";
import type { LinuxRuntime } from "../../parent/runtime.js";
import { toAddress } from "../arguments.js";
import { CallBuffers, type CopiedArgument } from "../calls/buffers.js";
import {
  type CallbackAddress,
  type Callee,
  calleeOf,
  checkArgumentCount,
  guestFunction,
  onGuestStack,
} from "../calls/callee.js";
import { ALLOCATED, allocatedAt, mapPages, unmapPages } from "../calls/pages.js";
import { parseSignature, type Signature } from "../calls/signature.js";
import { bytesToCopy, fromScalar, isCopied, toAllocation, toScalar } from "../calls/values.js";
import type { Address, GuestFunction, Hooks, LinkedGuest, Range } from "../types.js";
import { CpuGuest, GuestCore } from "./core.js";
import { type Definition, findDefinition, findExported } from "./symbols.js";

/** A call whose buffers are in the guest's memory. */
export interface Prepared extends Call {
  readonly buffers: CallBuffers | undefined;
}

/** For arguments. A thread's whole stack may be 16 KiB. */
const STACK_ROOM = 4096;

type AnyRuntime = Partial<LinuxRuntime & Pick<FirmwareRuntime, "system">>;

const cores = new WeakMap<Cpu, LinkedCore>();

/** The one core of a process's address space. Default: of the process that is running. */
export function linkedCoreOf(
  program: Program<ArchitectureRecord>,
  process = callerOf(program).kernel.current,
): LinkedCore {
  // A child of `vfork` only borrows the address space.
  const lender = process.family.vforkParent?.process;
  if (lender?.cpu === process.cpu) return linkedCoreOf(program, lender);
  return cores.get(process.cpu) ?? new LinkedCore(program, process);
}

/** The inside of a `LinkedGuest`. From its making on, the scheduler calls its hooks. */
export class LinkedCore extends GuestCore {
  readonly caller: Caller;
  callbackAddress: CallbackAddress | undefined;
  private view: LinkedGuest | undefined;
  /** What `helper` has found, by signature. */
  private readonly helpers = new Map<string, Callee>();

  constructor(
    readonly program: Program<ArchitectureRecord>,
    readonly process: LinuxProcess,
  ) {
    const { cpu, kernel } = process;
    const caller = callerOf(program);
    const runtime = (): AnyRuntime => process.runtime as AnyRuntime;
    super(
      cpu,
      program.architectures.of(cpu),
      {
        isPrivate: (stop: Stop) =>
          stop.kind === "fault"
            ? (runtime().isReturn?.(stop.fault) ?? false)
            : stop.kind === "system-call" &&
              (kernel.current.privateCall !== undefined || caller.isReturnTrap(cpu, cpu.pc)),
      },
      runtime().system,
    );
    this.caller = caller;
    cores.set(cpu, this);
    kernel.scheduler.runner ??= {
      run: (running, budget) => cores.get(running)?.runner.run(running, budget) ?? running.run(budget),
    };
  }

  /** What users are given. */
  get guest(): LinkedGuest {
    return (this.view ??= this.createView());
  }

  /** The memory of a process that has gone may be another's by now. The first one's stays for the report. */
  override live(): Cpu {
    const { process } = this;
    if (process.cpu !== this.cpu || (process.exit && process !== process.kernel.first))
      this.end("the guest's process has ended, or has executed another program");
    return super.live();
  }

  symbol(name: string): bigint {
    this.live();
    return this.addressOf(findDefinition(objectsOf(this.process), name), name);
  }

  callee(signature: Signature, address?: Address): Callee {
    return calleeOf(signature, address, this.architecture, objectsOf(this.process), (name) =>
      this.symbol(name),
    );
  }

  /** Calls from a host function or a hook, on the thread that is on the CPU. */
  call(callee: Callee, given: readonly unknown[]): unknown {
    const cpu = this.betweenInstructions(`call ${callee.name}`);
    const { thread } = this.process.kernel.current;
    if (thread.process.cpu !== cpu)
      throw new ElfhostError("USAGE", `cannot call ${callee.name} while another process is running`);
    const { stackPointer, redZone } = cpu.isa.convention;
    const hart = this.privileges?.hart;
    if (hart && cpu.get(stackPointer) === 0n)
      throw new ElfhostError("USAGE", `cannot call ${callee.name}: the firmware has no stack yet`, [
        ["hint", "call it from a code hook at main, when its start-up code has run"],
      ]);
    let call: Prepared | undefined;
    try {
      const prepared = (call = this.prepare(callee, given, Number(cpu.get(stackPointer)) - redZone));
      const perform = (): ScalarValue | undefined => this.caller.interrupt(thread, prepared);
      return this.collect(callee, call, hart ? hart.undisturbed(perform) : perform());
    } catch (error) {
      throw onGuestStack(callee, error);
    } finally {
      if (call) this.release(call);
    }
  }

  /** A program's own run has the event loop, so a call into it cannot yield. */
  callAsync(callee: Callee, given: readonly unknown[]): Promise<unknown> {
    return new Promise((resolve) => resolve(this.call(callee, given)));
  }

  allocate(content: number | bigint | string | ArrayBufferView): bigint {
    const { memory } = this.live();
    const { size, bytes } = toAllocation(content);
    const malloc = this.helper("ptr malloc(size_t)");
    const address = malloc
      ? (this.call(malloc, [Math.max(size, 1)]) as bigint)
      : BigInt(mapPages(this.process, size, ALLOCATED));
    if (address === 0n)
      throw new ElfhostError("LIMIT_REACHED", `the guest's malloc has refused ${size} bytes`);
    if (bytes || malloc) memory.write(address, bytes ?? new Uint8Array(size));
    return address;
  }

  free(address: bigint): void {
    const { memory } = this.live();
    if (address === 0n) return;
    if (this.helper("ptr malloc(size_t)")) {
      const free = this.helper("void free(ptr)");
      return void (free && this.call(free, [address]));
    }
    const pages = allocatedAt(memory, address);
    unmapPages(this.process, pages.start, pages.size);
  }

  /** An exported function, if the guest has it. */
  helper(text: string): Callee | undefined {
    if (this.helpers.has(text)) return this.helpers.get(text);
    const signature = parseSignature(text);
    // A host function that stands for `malloc` may well use `allocate`.
    const own = objectsOf(this.process).filter(({ isMadeByHost }) => !isMadeByHost);
    const found = findExported(own, signature.name ?? "");
    const callee = found && this.callee(signature, this.addressOf(found, text));
    if (callee) this.helpers.set(text, callee);
    return callee;
  }

  protected createView(): LinkedGuest {
    return new ProcessGuest(this);
  }

  /** Checks the arguments, and copies strings and typed arrays in. `release` has to follow. */
  protected prepare(
    callee: Callee,
    given: readonly unknown[],
    stackTop: number,
    stackRoom = STACK_ROOM,
  ): Prepared {
    const { name, address, layout } = callee;
    const { parameters } = callee.signature;
    checkArgumentCount(callee, given);
    const values: ScalarValue[] = [];
    const copied: CopiedArgument[] = [];
    let position = 0;
    const what = (): string => `argument ${position + 1} of ${name}`;
    for (; position < given.length; position++) {
      const type = parameters[position];
      let value = given[position];
      if (isCopied(type, value)) {
        copied.push({ position, bytes: bytesToCopy(type, value), isCopiedBack: typeof value !== "string" });
        value = null;
      } else if (type === "ptr" && typeof value === "object" && value !== null) {
        value = this.callbackAddress?.(value) ?? value;
      }
      values.push(toScalar(type, value, callee.wordBytes, what));
    }
    const buffers =
      copied.length > 0 ? new CallBuffers(this.process, copied, values, stackTop, stackRoom) : undefined;
    return { name, address, layout, values, stackTop: buffers?.stackTop ?? stackTop, buffers };
  }

  /** A returned string may lie in an argument, so this comes before `release`. */
  protected collect(callee: Callee, { buffers }: Prepared, result: ScalarValue | undefined): unknown {
    buffers?.copyBack();
    return fromScalar(callee.signature.result, result, this.cpu.memory);
  }

  protected release({ buffers }: Prepared): void {
    if (buffers && !this.isDisposed && this.process.cpu === this.cpu && !this.process.exit) buffers.release();
  }

  private addressOf({ object, address, kind }: Definition, name: string): bigint {
    if (kind === "plain") return address;
    if (kind === "ifunc") {
      const objects = objectsOf(this.process);
      const values = this.architecture.resolverArguments((it) =>
        Number(findExported(objects, it)?.address ?? 0),
      );
      const resolver = this.callee(parseSignature(`ptr (${values.map(() => "ptr").join()})`), address);
      return this.call(resolver, values) as bigint;
    }
    const offset = object.tls?.offset;
    if (offset !== undefined)
      return this.cpu.get(this.cpu.isa.convention.threadPointer) + BigInt(offset) + address;
    const dlsym = this.helper("ptr dlsym(ptr, str)");
    const found = dlsym && (this.call(dlsym, [null, name]) as bigint);
    if (found) return found;
    throw new ElfhostError(
      "NOT_IMPLEMENTED",
      `cannot find this thread's ${printable(name)} of ${object.file.label}`,
    );
  }
}

/** What users see of a `LinkedCore`. */
export class ProcessGuest extends CpuGuest implements LinkedGuest {
  readonly #core: LinkedCore;

  constructor(core: LinkedCore) {
    super(core);
    this.#core = core;
  }

  override get instructions(): number {
    this.#core.live();
    const { kernel, returns } = this.#core.caller;
    return kernel.instructions - returns;
  }

  override hook<K extends keyof Hooks>(kind: K, callback: Hooks[K], range?: Range): () => void {
    if ((kind !== "code" && kind !== "block") || typeof callback !== "function")
      return super.hook(kind, callback, range);
    const { caller, cpu } = this.#core;
    const tell = callback as Hooks["code"];
    // The trap that a function returns to is not the guest's code.
    const ofGuest: Hooks["code"] = (event) =>
      caller.isReturnTrap(cpu, event.address) ? undefined : tell(event);
    return super.hook<"code" | "block">(kind, ofGuest, range);
  }

  symbol(name: string): bigint {
    return this.#core.symbol(name);
  }

  function<S extends string>(signature: S, address?: Address): GuestFunction<S> {
    const core = this.#core;
    core.live();
    return guestFunction(core.callee(parseSignature(signature), address), core);
  }

  allocate(content: number | bigint | string | ArrayBufferView): bigint {
    return this.#core.allocate(content);
  }

  free(address: Address): void {
    this.#core.free(toAddress(address));
  }
}
