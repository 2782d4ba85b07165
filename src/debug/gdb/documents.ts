// What gdb reads with `qXfer`.
import { hex } from "../../../base/text.js";
import { PT } from "../../elf/constants.js";
import { packWords } from "../../elf/encode.js";
import type { LoadedObject } from "../../linker/object.js";
import { AT } from "../../linux/address-space/initial-stack.js";
import { encodeInfo } from "../../linux/signals/info.js";
import { imageOf } from "../../parent/program-image.js";
import type { DebugThread } from "../session/session.js";
import type { Control } from "./control.js";
import { descriptionXml } from "./description.js";
import type { Files } from "./files.js";
import { escapeXml, refuse } from "./packets.js";

export interface DocumentSource {
  readonly control: Control;
  readonly files: Files;
  threadId(thread: DebugThread): string;
}

export const programOf = ({ session }: Control): LoadedObject =>
  session.objects.find((object) => object.isProgram) ?? refuse();

/** A component has none, but this is how gdb learns where the program lies. */
function componentVector(program: LoadedObject): Uint8Array {
  const { programHeaders, entry } = imageOf(program);
  const { address, entrySize, count } = programHeaders;
  const words = [AT.PHDR, address, AT.PHENT, entrySize, AT.PHNUM, count, AT.ENTRY, entry, 0, 0];
  return packWords(words, program.file.layout.wordBytes);
}

export const auxiliaryVectorOf = (control: Control): Uint8Array =>
  control.session.program.kernel?.first.auxiliaryVector ?? componentVector(programOf(control));

/**
 * The host's own list, which holds what no link map does: the shim, and a component's objects. gdb only hands `lm`
 * back, so an object's start serves for it. After a refusal, gdb reads the guest's link maps.
 */
function libraries({ control, files }: DocumentSource): string {
  if (!control.isHostLinked) refuse();
  const rows = control.session.objects
    .filter((object) => !object.isProgram)
    .map((object) => {
      const dynamic = object.bias + (object.file.segment(PT.DYNAMIC)?.address ?? 0);
      const places = `lm="${hex(object.start)}" l_addr="${hex(object.bias)}" l_ld="${hex(dynamic)}"`;
      return `<library name="${escapeXml(files.nameOf(object))}" ${places} lmid="0x0"/>`;
    });
  const main = hex(programOf(control).start);
  return `<library-list-svr4 version="1.0" main-lm="${main}">${rows.join("")}</library-list-svr4>`;
}

function threads(source: DocumentSource): string {
  const rows = source.control.session.threads.map((thread) => {
    const state = thread.waitsIn ? `waits in ${thread.waitsIn}` : "";
    return `<thread id="${source.threadId(thread)}" name="${escapeXml(thread.name)}">${state}</thread>`;
  });
  return `<threads>${rows.join("")}</threads>`;
}

type Documents = ReadonlyMap<string, (source: DocumentSource, annex: string) => string | Uint8Array>;

const ofAnyGuest: Documents = new Map([
  [
    "features",
    ({ control }, annex) => (annex === "target.xml" ? descriptionXml(control.description) : refuse(0)),
  ],
  ["exec-file", ({ control, files }) => files.nameOf(programOf(control))],
  ["threads", threads],
]);

const ofProcess: Documents = new Map([
  ...ofAnyGuest,
  ["libraries-svr4", libraries],
  ["auxv", ({ control }) => auxiliaryVectorOf(control)],
  ["siginfo", ({ control }) => encodeInfo(control.session.cpu.isa.wordBytes, control.halt?.info ?? refuse())],
]);

export const documentsOf = ({ session }: Control): Documents => (session.isFirmware ? ofAnyGuest : ofProcess);
