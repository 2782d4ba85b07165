// What the command line calls the settings that errors and notices name.
import { type Phrase, type Vocabulary, wordedWith } from "../../base/phrase.js";

const flags: Vocabulary = {
  sysroot: "--sysroot DIR",
  roms: "--rom",
  aRomFolder: "--rom DIR",
  preload: "--preload",
  bases: "--base",
  aBase: "a --base",
  anotherBase: "another --base",
  guestLinker: "--linker guest",
  timeoutSeconds: "--timeout",
  maxInstructions: "--max-instructions",
  maxMemory: "--max-memory",
  ram: "--ram",
  virtBoard: "--board virt",
  linkerArea: "--linker-area",
  enlargeLinkerArea: "raise --linker-area",
  orSkipConstructorCheck: "or pass --no-check-ctors",
  linkerReport: "--ld-verbose",
  loaderReport: "-E LD_DEBUG=libs",
  libraryLoader: "elfhost link",
  gdbServer: "elfhost run --gdb",
};

export function withFlags(text: Phrase): string {
  return wordedWith(flags, text);
}
