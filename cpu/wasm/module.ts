import { missingFeature } from "../../base/host-features.js";
import { WASM_PAGES } from "../../memory/window.js";
import type { Type } from "../ir/types.js";
import { WasmCode, typeCodes, wasm } from "./code.js";

export interface WasmSignature {
  readonly parameters: readonly Type[];
  readonly results: readonly Type[];
}

export interface FunctionDefinition {
  /** Its name in the exports and in a profile. */
  readonly name: string;
  readonly signature: number;
  /** Those after the parameters. */
  readonly locals: readonly Type[];
  readonly code: WasmCode;
}

/** Functions are numbered imports first. Every function is exported. */
export interface ModuleDefinition {
  readonly signatures: readonly WasmSignature[];
  /** The signature of each imported function. */
  readonly imports: readonly number[];
  readonly functions: readonly FunctionDefinition[];
  /** The function table that it defines, and exports as `table`. V8 has less to check in one that cannot grow. */
  readonly table: { readonly size: number; readonly grows: boolean };
}

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const sections = { custom: 0, type: 1, import: 2, function: 3, table: 4, export: 7, code: 10 } as const;
const kinds = { function: 0, table: 1, memory: 2 } as const;
const FUNCTION_TYPE = 0x60;
const FUNCREF = 0x70;
const limits = { open: 0, bounded: 1 } as const;
const FUNCTION_NAMES = 1;

function text(out: WasmCode, ascii: string): WasmCode {
  out.unsigned(ascii.length);
  for (let i = 0; i < ascii.length; i++) out.byte(ascii.charCodeAt(i));
  return out;
}

function vector<T>(out: WasmCode, items: readonly T[], write: (item: T, index: number) => void): void {
  out.unsigned(items.length);
  items.forEach(write);
}

function sized(out: WasmCode, write: (body: WasmCode) => void): void {
  const body = new WasmCode();
  write(body);
  out.unsigned(body.length).append(body.bytes);
}

let hasCompiled = false;

export function compile({ signatures, imports, functions, table }: ModuleDefinition): WebAssembly.Module {
  const out = new WasmCode().append(HEADER);
  const section = (id: number, write: (body: WasmCode) => void): void => sized(out.byte(id), write);

  section(sections.type, (body) =>
    vector(body, signatures, ({ parameters, results }) => {
      body.byte(FUNCTION_TYPE);
      for (const types of [parameters, results]) vector(body, types, (type) => body.byte(typeCodes[type]));
    }),
  );
  section(sections.import, (body) => {
    text(text(body.unsigned(imports.length + 1), "m"), "memory");
    body.byte(kinds.memory).byte(limits.bounded).unsigned(WASM_PAGES).unsigned(WASM_PAGES);
    imports.forEach((signature, i) => text(text(body, "f"), `${i}`).byte(kinds.function).unsigned(signature));
  });
  section(sections.function, (body) => vector(body, functions, ({ signature }) => body.unsigned(signature)));
  section(sections.table, (body) => {
    body.unsigned(1).byte(FUNCREF);
    if (table.grows) body.byte(limits.open).unsigned(table.size);
    else body.byte(limits.bounded).unsigned(table.size).unsigned(table.size);
  });
  section(sections.export, (body) => {
    body.unsigned(functions.length + 1);
    functions.forEach(({ name }, i) =>
      text(body, name)
        .byte(kinds.function)
        .unsigned(imports.length + i),
    );
    text(body, "table").byte(kinds.table).unsigned(0);
  });
  section(sections.code, (body) =>
    vector(body, functions, ({ locals, code }) =>
      sized(body, (entry) => {
        vector(entry, locals, (type) => entry.unsigned(1).byte(typeCodes[type]));
        entry.append(code.bytes).byte(wasm.end);
      }),
    ),
  );
  section(sections.custom, (body) =>
    sized(text(body, "name").byte(FUNCTION_NAMES), (names) =>
      vector(names, functions, ({ name }, i) => text(names.unsigned(imports.length + i), name)),
    ),
  );
  try {
    const module = new WebAssembly.Module(out.bytes);
    hasCompiled = true;
    return module;
  } catch (error) {
    // With the stack or the room for code used up, the probes would fail too.
    throw (!hasCompiled && missingFeature()) || error;
  }
}

/** A function as WebAssembly imports and exports it. */
export type WasmFunction = (...parameters: never[]) => unknown;

export function instantiate(
  module: WebAssembly.Module,
  memory: WebAssembly.Memory,
  imports: readonly WasmFunction[],
): WebAssembly.Exports {
  return new WebAssembly.Instance(module, { m: { memory }, f: Object.fromEntries(imports.entries()) })
    .exports;
}
