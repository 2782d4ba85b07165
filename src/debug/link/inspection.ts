// What `elfhost inspect` says of a file. It reads the one file, and looks for no library.
import { ElfhostError } from "../../../base/errors.js";
import { hex, printable } from "../../../base/text.js";
import { formatPermissions } from "../../../memory/page.js";
import { DynamicSection } from "../../elf/dynamic.js";
import type { ElfFile, Segment } from "../../elf/file.js";
import { permissionsOf, spanOf } from "../../linker/loading/segments.js";
import type { ArchitectureList } from "../../parent/architecture-list.js";
import { isOnlyLibrary, kindOf, LINKER_IMAGE, type ProgramKind } from "../../parent/start-up.js";
import type { DebugArchitecture, DebugSupport } from "../architecture.js";
import * as names from "./elf-names.js";
import { flagsIn } from "./flag-names.js";
import { countRelocations, describeCounts } from "./relocation-counts.js";
import { columns } from "../text.js";
import type { InspectedSegment, Inspection } from "./types.js";

const EI_OSABI = 7;

const actions: Readonly<Record<ProgramKind | "firmware" | "library", string>> = {
  static: "attaches the segments, and starts at the entry",
  firmware: "loads the segments at their physical addresses, and starts the virt board at the entry",
  component: `starts ${LINKER_IMAGE} in its place, links it, and calls Component::construct`,
  "dynamic Linux": "links it in the host, or starts its interpreter if the host does not know the libc",
  library: "loads it for a program that needs it; it can be linked, but not run",
};

export async function inspect(
  file: ElfFile,
  architectures: ArchitectureList<DebugArchitecture>,
  isFirmware = async (): Promise<boolean> => false,
): Promise<Inspection> {
  const dynamic = new DynamicSection(file);
  const architecture = architectures.supports(file) ? await architectures.of(file) : undefined;
  const support = await (architecture ?? (await relativeOf(file, architectures)))?.loadDebugSupport();
  return {
    path: file.path,
    header: {
      class: `ELF${8 * file.layout.wordBytes}`,
      // Programs that read the JSON know i386 by this name.
      machine: file.machineName === "i386" ? "32-bit i386" : file.machineName,
      osAbi: file.header.bytes[EI_OSABI],
      type: names.fileTypeName(file),
      entry: hex(file.entry),
      flags: hex(file.flags),
      flagNames: support?.headerFlagNames?.(file.flags) ?? [],
    },
    segments: file.segments.map((segment) => segmentRow(segment, support)),
    interpreter: file.interpreter ?? null,
    soname: dynamic.soname ?? null,
    needs: dynamic.needed,
    rpath: dynamic.text("RPATH") ?? null,
    runpath: dynamic.text("RUNPATH") ?? null,
    dynamicFlags: flagsOf(dynamic),
    versions: versionsOf(dynamic),
    relocations: countRelocations(dynamic, architecture?.machine.relocations),
    parent: await decide(file, architectures, isFirmware),
  };
}

/** For a file that cannot run: the architecture with its `e_machine`, whose psABI names the file's numbers too. */
async function relativeOf(
  file: ElfFile,
  architectures: ArchitectureList<DebugArchitecture>,
): Promise<DebugArchitecture | undefined> {
  const all = await Promise.all(architectures.names.map((name) => architectures.named(name)));
  return all.find(({ machine }) => machine.elfMachine === file.machine);
}

function segmentRow(segment: Segment, support: DebugSupport | undefined): InspectedSegment {
  return {
    type: names.segmentTypeName(segment.type, support?.segmentTypes),
    permissions: formatPermissions(permissionsOf(segment)),
    offset: hex(segment.offset),
    address: hex(segment.address),
    fileSize: hex(segment.fileSize),
    memorySize: hex(segment.memorySize),
    alignment: hex(segment.alignment),
  };
}

function flagsOf(dynamic: DynamicSection): string[] {
  const flags = [
    ...flagsIn(names.dynamicFlags, dynamic.get("FLAGS") ?? 0),
    ...flagsIn(names.dynamicFlags1, dynamic.get("FLAGS_1") ?? 0),
    // Older link editors say these with a tag each.
    ...(["SYMBOLIC", "TEXTREL", "BIND_NOW"] as const).filter((tag) => dynamic.has(tag)),
  ];
  return [...new Set(flags)];
}

function versionsOf({ versions }: DynamicSection): Inspection["versions"] {
  const needed = new Map<string, string[]>();
  for (const { file, name } of versions.needed) {
    if (!needed.get(file)?.push(name)) needed.set(file, [name]);
  }
  return {
    defined: versions.defined.slice(1).map(({ name }) => name),
    needed: [...needed].map(([file, versions]) => ({ file, versions })),
  };
}

/** Asks the parent's own checks, so that the answer is what `run` would give. */
async function decide(
  file: ElfFile,
  architectures: ArchitectureList,
  isFirmware: () => Promise<boolean>,
): Promise<Inspection["parent"]> {
  try {
    const { machine } = await architectures.of(file);
    const kind = isOnlyLibrary(file) ? "library" : kindOf(file);
    if (await isFirmware()) return { kind: "firmware", action: actions.firmware };
    spanOf(file, machine.addressLimit);
    return { kind, action: actions[kind] };
  } catch (error) {
    if (error instanceof ElfhostError) return { kind: "refused", action: error.message };
    throw error;
  }
}

export function describeInspection(inspection: Inspection): string[] {
  const { header, segments, versions, relocations, parent } = inspection;
  const row = (label: string, text: string | null): string[][] => (text ? [[label, printable(text)]] : []);
  const section = (title: string, lines: string[]): string[] =>
    lines.length > 0 ? ["", title, ...lines] : [];
  const segmentTitles = ["type", "", "offset", "address", "file size", "memory size", "alignment"];
  return [
    `${printable(inspection.path)}: ${header.class} ${header.machine} ${header.type}`,
    ...columns([
      ...row("entry", header.entry),
      ...row("flags", [header.flags, ...header.flagNames].join(", ")),
      ...row("interpreter", inspection.interpreter),
      ...row("soname", inspection.soname),
      ...row("rpath", inspection.rpath),
      ...row("runpath", inspection.runpath),
      ...row("dynamic flags", inspection.dynamicFlags.join(" ")),
      ...row("parent", `${parent.kind}: ${parent.action}`),
    ]),
    ...section(
      "segments",
      segments.length > 0 ? columns([segmentTitles, ...segments.map(Object.values)]) : [],
    ),
    ...section("needs", columns(inspection.needs.map((name) => [printable(name)]))),
    ...section(
      "versions needed",
      columns(versions.needed.map(({ file, versions }) => [printable(file), printable(versions.join(" "))])),
    ),
    ...section("versions defined", columns(versions.defined.map((name) => [printable(name)]))),
    ...section(`relocations: ${relocations.total}`, describeCounts(relocations)),
  ];
}
