// Random code in machine mode ends alike under every engine, and a damaged image gives only typed errors.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { RomDataspace } from "../../dist/memory/dataspace.js";
import { ElfFile } from "../../dist/src/elf/file.js";
import { findSection } from "../../dist/src/elf/sections.js";
import { ElfhostError, run } from "../../dist/src/index.js";
import { CODE, DATA, TABLES } from "./code/layout.js";
import { randomProgram } from "./code/program.js";
import { mutate, partsOf } from "./files/mutate.js";
import { inMachineMode } from "./firmware/machine-mode.js";

const SOURCE = fileURLToPath(new URL("../../testdata/fuzz/firmware.S", import.meta.url));
const SECTIONS = { ".text": 0x8000_0000, ".start": 0x8000_1000, ".code": CODE, ".memory": DATA };
const LIMITS = { maxMemory: 64 * 2 ** 20, deterministic: true };
/** These would blame the user or elfhost for what is the file's fault. */
const WRONG_CODES = ["USAGE", "REGION_CONFLICT", "DISPOSED", "BAD_ADDRESS"];

export const architectures = ["riscv64", "riscv32"];
export const usualCases = 2000;

function buildFrame(xlen) {
  const folder = mkdtempSync(join(tmpdir(), "elfhost-fixtures-"));
  const target = [`-march=rv${xlen}ima_zicsr`, `-mabi=${xlen === 32 ? "ilp32" : "lp64"}`];
  const places = Object.entries(SECTIONS).map(
    ([name, at]) => `-Wl,--section-start=${name}=0x${at.toString(16)}`,
  );
  try {
    const flags = ["-nostdlib", "-Wl,--no-relax,--no-warn-rwx-segments,-n", ...target, ...places];
    // Compiled in two steps, as a temporary object's name would be in the symbols, and differ from run to run.
    execFileSync("riscv64-unknown-elf-gcc", ["-c", "-o", "frame.o", SOURCE, ...target], { cwd: folder });
    execFileSync("riscv64-unknown-elf-gcc", ["-o", "frame", "frame.o", ...flags], { cwd: folder });
    return new Uint8Array(readFileSync(join(folder, "frame")));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function prepare({ name }) {
  const kit = inMachineMode((await import(`./code/${name}.js`)).default);
  const frame = buildFrame(kit.isa.decoder.xlen);
  const context = { kit, frame, file: new ElfFile(new RomDataspace(frame), "frame"), parts: partsOf(frame) };
  // A frame that was refused even when it is whole would test nothing.
  const { end, shown } = await outcomeOf(frame, { maxInstructions: 500 });
  if (end !== "LIMIT_REACHED") throw new Error(`the frame has ${end}: ${shown}`);
  return context;
}

function imageOf({ frame, file }, { start, code, data, tables }) {
  const image = frame.slice();
  const put = (name, address, bytes) =>
    image.set(bytes, findSection(file, name).offset + address - SECTIONS[name]);
  put(".start", SECTIONS[".start"], new Uint8Array(Uint32Array.of(start).buffer));
  put(".code", start, code);
  put(".memory", DATA, data);
  put(".memory", TABLES, tables);
  return image;
}

/** How a run ends, and all that it has shown. */
async function outcomeOf(image, options) {
  const output = [];
  const stdout = (bytes) => void output.push(...bytes);
  const ending = (end, details) => ({ end, shown: `${details}\n${Buffer.from(output).toString("hex")}` });
  try {
    const { signal, status, report } = await run(image, { ...LIMITS, ...options, stdout, stderr() {} });
    if (report?.includes("no report:")) throw new Error(report);
    return ending(signal ?? "exited", report ?? status);
  } catch (error) {
    if (!(error instanceof ElfhostError) || WRONG_CODES.includes(error.code)) throw error;
    return ending(error.code, error.message);
  }
}

export async function attempt(context, random) {
  const image = imageOf(context, randomProgram(context.kit, random, random.chance(0.05)));
  if (random.chance(0.7)) {
    const victim = mutate(image, context.parts.all, random);
    return `damaged: ${(await outcomeOf(victim, { maxInstructions: 500 })).end}`;
  }
  const [engine, maxInstructions] = random.chance(0.1) ? ["auto", 300_000] : ["jit", 20_000];
  const options = { stdin: random.bytes(20), maxInstructions };
  const expected = await outcomeOf(image, { ...options, engine: "interpreter" });
  const actual = await outcomeOf(image, { ...options, engine });
  if (actual.shown !== expected.shown)
    throw new Error(
      `under ${engine} it ends otherwise than in the interpreter\n${actual.shown}\n${expected.shown}`,
    );
  return `code: ${expected.end}`;
}
