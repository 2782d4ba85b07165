import { readFileSync } from "node:fs";
import { compile } from "../support/toolchain.js";
import { target as usualTarget } from "./native.js";

/** Machine code for Intel-syntax text that runs at any address. */
export function assemble(text: string, target = usualTarget) {
  const flags = ["-nostdlib", "-static", "-Wl,--oformat=binary,--build-id=none,-e0"];
  return readFileSync(
    compile({ code: `.intel_syntax noprefix\n${text}`, language: "assembly", flags }, target),
  );
}
