import { targets } from "../../scripts/targets.js";
import { compile, compileFolder } from "../support/compile.js";

export const tool = (target = targets.riscv64, flags = []) =>
  compile({ name: "tool", sources: ["api/tool.c"], flags: ["-fno-builtin", "-rdynamic", ...flags] }, target);

export const hello = () => compile({ name: "hello", sources: ["api/hello.c"] });

/** Holds `app`, which ends with what `answer` of `libanswer.so` returns: 42. */
export const appFolder = () =>
  compileFolder([
    { name: "libanswer.so", code: "int answer(void) { return 42; }", flags: ["-shared", "-fPIC"] },
    {
      name: "app",
      code: "int answer(void); int main(void) { return answer(); }",
      flags: ["-L.", "-lanswer"],
    },
  ]);

export const text = (bytes) => new TextDecoder().decode(bytes);
