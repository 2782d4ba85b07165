// The libraries of testdata/library/, and a way to open them for one test.
import { openLibrary } from "../../src/index.js";
import { compile } from "../support/toolchain.js";

export function buildLibrary(source: string, target, ...flags: string[]) {
  const name = `lib${source.replace(/\.\w+$/, "")}.so`;
  return compile(
    { name, sources: [`library/${source}`], flags: ["-O2", "-fPIC", "-shared", ...flags] },
    target,
  );
}

const opened = [];

afterAll(() => {
  for (const library of opened) library.dispose();
});

/** It is disposed of when the test file ends. */
export async function open(source, options = {}) {
  const library = await openLibrary(source, options);
  opened.push(library);
  return library;
}
