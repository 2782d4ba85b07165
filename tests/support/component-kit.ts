import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { RomDataspace } from "../../memory/dataspace.js";
import { ElfFile } from "../../src/elf/file.js";
import { architecture as i386 } from "../../src/arch/i386/index.js";
import { architecture as riscv64 } from "../../src/arch/riscv/riscv64.js";
import { architecture as x86_64 } from "../../src/arch/x86-64/index.js";
import { boot } from "../../src/parent/boot.js";
import { onlyIfLong } from "./depth.js";
import { allTargets, compileFolder, describeWith, projectPath, runTool } from "./toolchain.js";

export const architectures = [riscv64, x86_64];
const targetOf = (architecture) => allTargets.find(({ name }) => name === architecture.name);

export function romModule(path: string, bytes = readFileSync(path)) {
  return { path, dataspace: new RomDataspace(new Uint8Array(bytes)) };
}

export const memoryRoms = (modules: Map<string, Uint8Array>) => ({
  location: "memory",
  open: (name: string) => (modules.has(name) ? romModule(name, modules.get(name)) : undefined),
});

// An address space that is not given back costs the next one a full garbage collection.
const spaces = [];
afterEach(() => spaces.splice(0).forEach((memory) => memory.release()));

/**
 * Boots a program in this process, with its folder as the only ROM provider. `requests` lists what that is asked for.
 * Its memory lasts until the test ends.
 */
export function bootFrom(
  folder: string,
  { name = "app", image = undefined, isTerminal = false, ...options } = {},
) {
  const chunks = [];
  const requests = [];
  const open = (module) => {
    requests.push(module);
    return existsSync(join(folder, module))
      ? romModule(module, readFileSync(join(folder, module)))
      : undefined;
  };
  const module = romModule(name, readFileSync(join(folder, name)));
  const { machineName } = new ElfFile(module.dataspace, name);
  const program = boot({
    program: module,
    architecture: [...architectures, i386].find((architecture) => architecture.name === machineName),
    roms: () => [{ location: "the folder", open }],
    linkerImage: () =>
      romModule("ld.lib.so", readFileSync(image ?? projectPath("roms", machineName, "ld.lib.so"))),
    stdout: { isTerminal, write: (bytes) => void chunks.push(bytes) },
    ...options,
    limits: { maxInstructions: 50_000_000, ...options.limits },
  });
  spaces.push(program.cpu.memory);
  return { program, requests, output: () => Buffer.concat(chunks).toString() };
}

/** Runs to the end. An error comes back in the result, beside the output that came before it. */
export async function runFrom(folder: string, options = {}) {
  const { program, requests, output } = bootFrom(folder, options);
  const end = await program.run().then(
    (exit) => ({ status: exit.status, exit }),
    (error) => {
      if (error.exitStatus === undefined) throw error;
      return { status: error.exitStatus, error };
    },
  );
  const object = (name) => program.objects.find((candidate) => candidate.name === name);
  return { ...end, stdout: output(), requests, program, object };
}

function kitFor(architecture) {
  const target = targetOf(architecture);
  const image = projectPath("roms", architecture.name, "ld.lib.so");
  const include = `-I${projectPath("roms/include")}`;
  const common = ["-O2", "-nostdlib", include, "-Wl,--no-as-needed,-rpath-link=.,--allow-shlib-undefined"];
  const input = (source) =>
    source.endsWith(".cc")
      ? { sources: [`components/${source}`] }
      : { language: "c++", code: `#include <component.h>\nusing namespace Genode;\n${source}` };
  return {
    architecture,
    target,
    image,
    /** `source` is a file in testdata/components, or C++ that follows our header. */
    library: (name, source, ...flags) => ({
      name,
      ...input(source),
      flags: [...common, "-fPIC", "-shared", `-Wl,-soname,${name}`, ...flags, image],
    }),
    component: (source, ...flags) => ({
      name: "app",
      ...input(source),
      flags: [...common, "-Wl,--dynamic-linker=ld.lib.so,-e,0", ...flags, image],
    }),
    build: (...outputs) => compileFolder(outputs, target),
    readelf: (...args) => runTool("readelf", ["-W", ...args], { target }),
  };
}

const describeOn = (list) => (title: string, body: (kit: ReturnType<typeof kitFor>) => void) => {
  for (const architecture of list) {
    describeWith(targetOf(architecture).tools, `${title} on ${architecture.name}`, () =>
      body(kitFor(architecture)),
    );
  }
};

export const describeOnEachArchitecture = describeOn(architectures);
export const describeWithI386 = describeOn([...architectures, i386]);
export const describeWithI386IfLong = describeOn([...architectures, ...onlyIfLong(i386)]);

/** The source of a component whose `construct` is `body`. */
export const construct = (body: string) => `void Component::construct(Env &env) { ${body} }`;

export const FIXED_ADDRESS = ["-fno-pie", "-no-pie"];
