import { WINDOW_BASE } from "../../memory/window.js";
import { argument } from "../ir/helper.js";
import { type PureOperation, operation, operations, SCALAR_OPERATIONS } from "../ir/operations.js";
import { type AccessFormat, formats, type Type } from "../ir/types.js";
import { BUCKETS, control, RESULT, stopCodes } from "../layout.js";
import {
  emitNoteJump,
  emitOutsideWindow,
  FUEL,
  GUEST_SIGNATURE,
  type HostServices,
  host,
  HOST_SIGNATURE,
  hostNames,
  PARAMETER_COUNT,
  PC,
  signatures,
  STACK,
  UNWIND,
} from "../protocol.js";
import { WasmCode, type Label, wasm } from "../wasm/code.js";
import { compile, instantiate, type WasmFunction } from "../wasm/module.js";
import { assignOpcode, branchComparisons, BUCKET_MASK, MAX_ASSIGNED, opcodes, record } from "./bytecode.js";

/** The WebAssembly module that every CPU starts with. */
export interface Interpreter {
  /** Runs from the pc in the control words until the stack is unwound, and leaves the pc and the fuel there. */
  run(fuel: number): void;
  /** Guest code: goes on at any pc, in its translation if it has one. */
  readonly enter: WasmFunction;
  /** Guest code: interprets at least one block. */
  readonly interpret: WasmFunction;
  readonly table: WebAssembly.Table;
}

const ENTER = hostNames.length;
const INTERPRET = ENTER + 1;

/** What one level of the interpreter takes of the host's stack. */
const INTERPRETER_FRAME_BYTES = 192;

/** A jump that keeps its target is reported this many times, and then once in a power of two. */
const FIRST_REPORTS = 4;
const REPORT_INTERVAL = 32;

const locals: readonly Type[] = ["i32", "i32", "i64"];
const RECORD = PARAMETER_COUNT;
const IP = RECORD + 1;
const ADDRESS = IP + 1;

/** Sets RECORD to the record for PC, or branches to `missing`. */
function emitLookup(code: WasmCode, missing: Label): void {
  code.get(PC).byte(wasm.wrap).i32(2).byte(wasm.i32Shl).i32(BUCKET_MASK).byte(wasm.i32And);
  code.load("i32", BUCKETS).tee(RECORD).byte(wasm.i32Eqz).brIf(missing);
  // The first try stands outside the loop, as V8 checks the stack at every loop head.
  code.get(RECORD).load("i64", record.pc).get(PC).byte(wasm.i64Ne).if();
  const next = code.loop();
  code.get(RECORD).load("i32", record.next).tee(RECORD).byte(wasm.i32Eqz).brIf(missing);
  code.get(RECORD).load("i64", record.pc).get(PC).byte(wasm.i64Ne).brIf(next);
  code.end().end();
}

function emitTailCallEntry(code: WasmCode): void {
  code.get(PC).get(FUEL).get(STACK).get(RECORD).load("i32", record.entry).tailCallIndirect(GUEST_SIGNATURE);
}

function enterFunction(): WasmCode {
  const code = new WasmCode();
  emitLookup(code, code.block());
  emitTailCallEntry(code);
  return code.end().get(PC).get(FUEL).get(STACK).tailCall(INTERPRET);
}

function runFunction(): WasmCode {
  const code = new WasmCode();
  const [fuel, pc] = [0, 1];
  // Only the interpreter knows of a forced record, so it starts if there is one.
  code.loadFrom("i64", control.pc).set(pc).loadFrom("i32", control.forced).if();
  code.get(pc).get(fuel).loadFrom("i32", control.stack).call(INTERPRET).set(fuel).set(pc).end();
  const done = code.block();
  const again = code.loop();
  code.loadFrom("i32", control.stop).brIf(done);
  code.get(pc).get(fuel).loadFrom("i32", control.stack).call(ENTER).set(fuel).set(pc).br(again).end().end();
  return code.i32(control.fuel).get(fuel).store("i32");
}

/** Writes the interpreter: a loop over blocks, around a loop over bytecode with one handler per opcode. */
class InterpreterWriter {
  readonly code = new WasmCode();
  private readonly nextBlock: Label;
  private readonly nextOpcode: Label;

  constructor(private readonly operations: readonly PureOperation[]) {
    const { code } = this;
    code.get(STACK).i32(0).byte(wasm.i32LtS).if();
    this.unwind(stopCodes.stackFull).end();
    // IP is still 0 at the first block, which is interpreted even if it has a translation: that one may have bailed.
    this.nextBlock = code.loop();
    this.findBlock();
    this.startBlock();
    this.nextOpcode = code.loop();
    const handlers = this.handlers();
    const labels = handlers.map(() => code.block()).reverse();
    this.word(0).brTable(labels, labels[0]);
    for (const handler of handlers) {
      code.end();
      handler();
    }
    code.end().end().byte(wasm.unreachable);
  }

  private findBlock(): void {
    const { code } = this;
    code.get(FUEL).loadFrom("i32", control.floor).byte(wasm.i32LeS).if();
    this.unwind(stopCodes.fuel).end();
    code.loadFrom("i32", control.forced).tee(RECORD).if();
    code.i32(control.forced).i32(0).store("i32").else();
    const found = code.block();
    emitLookup(code, code.block());
    code.br(found).end();
    code.i32(control.pc).get(PC).store("i64").i32(control.fuel).get(FUEL).store("i32");
    code.i32(0).call(host.decode).br(this.nextBlock).end().end();
  }

  private startBlock(): void {
    const { code } = this;
    code.get(FUEL).i32(0).byte(wasm.i32GeS).if();
    this.reportJump();
    code.get(RECORD).get(RECORD).load("i32", record.countdown).plus(-1).store("i32", record.countdown);
    code.get(RECORD).load("i32", record.countdown).byte(wasm.i32Eqz).if();
    code.get(RECORD).load("i32", record.id).call(host.heated);
    // A translation that is new cannot have bailed.
    code.get(RECORD).set(IP).end();
    code.get(IP).if().get(RECORD).load("i32", record.entry).if();
    emitTailCallEntry(code);
    code.end().end().end();

    code.get(FUEL).get(RECORD).load("i32", record.instructions).byte(wasm.i32Sub).tee(IP);
    code.loadFrom("i32", control.floor).byte(wasm.i32LtS).if();
    this.unwind(stopCodes.fuel).end();
    code.i32(control.interpreted).loadFrom("i32", control.interpreted);
    code.get(RECORD).load("i32", record.instructions).byte(wasm.i32Add).store("i32");
    code.get(IP).set(FUEL).get(RECORD).plus(record.code).set(IP);
  }

  /** Tells the host of an indirect jump that translated code has made to PC, if it is counting the runs there. */
  private reportJump(): void {
    const { code } = this;
    code.loadFrom("i32", control.jumpSource).if();
    code.loadFrom("i64", control.jumpTarget).get(PC).byte(wasm.i64Eq);
    code.get(RECORD).load("i32", record.countdown).i32(0).byte(wasm.i32GtS).byte(wasm.i32And).if();
    code.i32(1).call(host.jumped).end();
    code.i32(control.jumpSource).i32(0).store("i32").end();
  }

  /** By opcode. */
  private handlers(): (() => void)[] {
    const { code } = this;
    const handlers: (() => void)[] = [];
    for (const format of Object.values(formats)) {
      handlers[opcodes.move + format.index] = () => this.move(format.type);
      handlers[opcodes.load + format.index] = () => this.load(format);
      handlers[opcodes.store + format.index] = () => this.store(format);
    }
    handlers[opcodes.helper] = () => {
      this.publishSite(2);
      this.word(1).call(host.helper);
      this.advance(3);
    };
    handlers[opcodes.skipIf] = () => {
      this.value(1, "i32").if();
      this.word(2).get(IP).byte(wasm.i32Add).set(IP).br(this.nextOpcode).end();
      this.advance(3);
    };
    handlers[opcodes.trapIf] = () => {
      this.value(1, "i32").if();
      this.publishSite(3);
      this.word(2).call(host.trap).end();
      this.advance(4);
    };
    handlers[opcodes.jump] = () => this.value(1, "i64").set(PC).br(this.nextBlock);
    handlers[opcodes.goTo] = () => this.address(1).set(PC).br(this.nextBlock);
    handlers[opcodes.noteJump] = () => this.noteJump();
    handlers[opcodes.return] = () => this.value(1, "i64").get(FUEL).byte(wasm.return);
    handlers[opcodes.call] = () => {
      this.address(2).set(ADDRESS);
      this.value(1, "i64").get(FUEL).get(STACK).plus(-INTERPRETER_FRAME_BYTES).call(ENTER).set(FUEL).tee(PC);
      code.get(ADDRESS).byte(wasm.i64Eq).brIf(this.nextBlock).get(PC).get(FUEL).byte(wasm.return);
    };
    handlers[opcodes.branch] = () => this.branch(["i32"], []);
    branchComparisons.forEach((comparison, i) => {
      handlers[opcodes.branchIf + i] = () => this.branch(comparison.parameters, comparison.code);
    });
    for (let whole = 0; whole <= MAX_ASSIGNED; whole++)
      for (let extended = 0; extended <= MAX_ASSIGNED; extended++)
        for (const constants of [0, 1])
          handlers[assignOpcode(constants, whole, extended)] = () => this.assign(constants, whole, extended);
    handlers[opcodes.systemCall] = () => {
      this.address(1).set(PC);
      this.unwind(stopCodes.systemCall);
    };
    for (const op of this.operations) {
      handlers[opcodes.operation + op.index] = () =>
        op.name === "i8x16.shuffle" ? this.shuffle() : this.operation(op);
    }
    return handlers;
  }

  private branch(operands: readonly Type[], test: readonly number[]): void {
    operands.forEach((type, i) => this.value(1 + i, type));
    this.code.append(test).if();
    this.address(1 + operands.length)
      .set(PC)
      .br(this.nextBlock)
      .end();
    this.address(3 + operands.length)
      .set(PC)
      .br(this.nextBlock);
  }

  private assign(constants: number, whole: number, extended: number): void {
    const count = constants + whole + extended;
    for (let i = 0; i < count; i++) {
      this.word(1 + 2 * i);
      this.word(2 + 2 * i);
      if (i >= constants) this.code.access(formats[i < constants + whole ? "i64" : "u32"].load, 0);
    }
    for (let i = count - 1; i >= 0; i--) this.code.store(i < constants ? "i32" : "i64");
    this.advance(1 + 2 * count);
  }

  /** Tells the host of an indirect jump, if it is counting the runs of this block. */
  private noteJump(): void {
    const { code } = this;
    const [last, streak] = [2, 3];
    const done = code.block();
    code.get(RECORD).load("i32", record.countdown).i32(0).byte(wasm.i32LeS).brIf(done);
    this.value(1, "i64").set(PC).get(IP);
    this.word(streak).plus(1).i32(0);
    this.word(last)
      .get(PC)
      .byte(wasm.wrap)
      .byte(wasm.i32Eq)
      .byte(wasm.select)
      .store("i32", 4 * streak);
    code
      .get(IP)
      .get(PC)
      .byte(wasm.wrap)
      .store("i32", 4 * last);
    this.word(streak).i32(FIRST_REPORTS).byte(wasm.i32GeS).if();
    this.word(streak)
      .i32(REPORT_INTERVAL - 1)
      .byte(wasm.i32And)
      .brIf(done)
      .end();
    emitNoteJump(code, () => code.get(RECORD).load("i32", record.id))
      .i32(1)
      .i32(REPORT_INTERVAL);
    this.word(streak).i32(FIRST_REPORTS).byte(wasm.i32LtS).byte(wasm.select).call(host.jumped);
    code.i32(control.jumpSource).i32(0).store("i32").end();
    this.advance(4);
  }

  private operation({ parameters, result, code }: PureOperation): void {
    this.word(1);
    parameters.forEach((type, i) => this.value(2 + i, type));
    this.code.append(code).store(result);
    this.advance(2 + parameters.length);
  }

  /** WebAssembly's shuffle takes its pattern from the code. A swizzle gives 0 for a lane that is out of range. */
  private shuffle(): void {
    const apply = (name: string): WasmCode => this.code.append(operation(name).code);
    this.word(1);
    this.value(2, "v128");
    this.value(4, "v128");
    apply("i8x16.swizzle");
    this.value(3, "v128");
    this.value(4, "v128").i32(16);
    for (const name of ["i8x16.splat", "i8x16.sub", "i8x16.swizzle", "v128.or"]) apply(name);
    this.code.store("v128");
    this.advance(5);
  }

  private move(type: Type): void {
    this.word(1);
    this.value(2, type).store(type);
    this.advance(3);
  }

  private load(format: AccessFormat): void {
    const { code } = this;
    this.word(1);
    this.outsideWindow(format, false).if("i32");
    this.callAccess(host.load, format).i32(RESULT).else();
    code.get(ADDRESS).byte(wasm.wrap).plus(WINDOW_BASE).end().access(format.load, 0).store(format.type);
    this.advance(5);
  }

  private store(format: AccessFormat): void {
    this.outsideWindow(format, true).if().i32(RESULT);
    this.value(1, format.type).access(format.store, 0);
    this.callAccess(host.store, format).else().get(ADDRESS).byte(wasm.wrap);
    this.value(1, format.type).access(format.store, WINDOW_BASE).end();
    this.advance(5);
  }

  private outsideWindow(format: AccessFormat, write: boolean): WasmCode {
    this.value(2, "i64").get(IP).access(formats.s32.load, 12).byte(wasm.i64Add).set(ADDRESS);
    return emitOutsideWindow(this.code, ADDRESS, 0, format.size, write);
  }

  private callAccess(index: number, format: AccessFormat): WasmCode {
    this.publishSite(4);
    return this.code.i32(argument(0)).get(ADDRESS).store("i64").i32(format.size).call(index);
  }

  private publishSite(word: number): void {
    this.code.i32(control.fuel).get(FUEL).store("i32").i32(control.site);
    this.word(word).store("i32");
  }

  private word(index: number): WasmCode {
    return this.code.get(IP).load("i32", 4 * index);
  }

  private address(word: number): WasmCode {
    return this.code.get(IP).load("i64", 4 * word);
  }

  private value(word: number, type: Type): WasmCode {
    return this.word(word).load(type);
  }

  private advance(words: number): void {
    this.code
      .get(IP)
      .plus(4 * words)
      .set(IP)
      .br(this.nextOpcode);
  }

  private unwind(reason: number): WasmCode {
    const { code } = this;
    code.i32(control.pc).get(PC).store("i64").i32(control.stop).i32(reason).store("i32");
    return code.i64(UNWIND).get(FUEL).byte(wasm.return);
  }
}

/** By whether it has the vector operations, which are two thirds of it. */
const compiled = new Map<boolean, WebAssembly.Module>();

export function hostImports(services: HostServices): WasmFunction[] {
  return hostNames.map((name) => services[name]);
}

export function createInterpreter(
  memory: WebAssembly.Memory,
  services: HostServices,
  vectors: boolean,
): Interpreter {
  const used = vectors ? operations : operations.slice(0, SCALAR_OPERATIONS);
  const module =
    compiled.get(vectors) ??
    compile({
      signatures,
      imports: hostNames.map(() => HOST_SIGNATURE),
      table: { size: 1, grows: true },
      functions: [
        { name: "enter", signature: GUEST_SIGNATURE, locals, code: enterFunction() },
        { name: "interpret", signature: GUEST_SIGNATURE, locals, code: new InterpreterWriter(used).code },
        { name: "run", signature: HOST_SIGNATURE, locals: ["i64"], code: runFunction() },
      ],
    });
  compiled.set(vectors, module);
  const interpreter = instantiate(module, memory, hostImports(services)) as unknown as Interpreter;
  interpreter.table.set(0, interpreter.interpret);
  return interpreter;
}
