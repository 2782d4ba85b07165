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
const disposeFrom = (first: number) => opened.splice(first).forEach((library) => library.dispose());
let beforeTest = 0;

beforeEach(() => void (beforeTest = opened.length));
afterEach(() => disposeFrom(beforeTest));
afterAll(() => disposeFrom(0));

/** It is disposed of when the test ends, or with the test file if a `beforeAll` opens it. */
export async function open(source, options = {}) {
  const library = await openLibrary(source, options);
  opened.push(library);
  return library;
}
