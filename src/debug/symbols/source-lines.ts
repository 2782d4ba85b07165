// The line number programs of .debug_line: DWARF 5 section 6.2, and versions 2 to 4.
import type { ElfFile } from "../../elf/file.js";
import type { LoadedObject } from "../../linker/object.js";
import { type DwarfCursor, debugSection, orAbsent } from "../../elf/dwarf/sections.js";

export interface SourceLine {
  /** As the compiler was given it, and not yet safe to print. */
  readonly file: string;
  readonly line: number;
}

/** A run of instructions. The arrays have an item for each row, and the last address is the run's end. */
interface Sequence {
  readonly addresses: number[];
  readonly lines: number[];
  readonly files: (string | undefined)[];
}

interface Entry {
  path: string;
  folder: number;
}

const LNS = {
  extended: 0,
  copy: 1,
  advance_pc: 2,
  advance_line: 3,
  set_file: 4,
  const_add_pc: 8,
  fixed_advance_pc: 9,
};
const LNE = { end_sequence: 1, set_address: 2 };
const LNCT = { path: 1, directory_index: 2 };
const FORM = {
  data2: 5,
  data4: 6,
  data8: 7,
  string: 8,
  block: 9,
  data1: 11,
  strp: 14,
  udata: 15,
  data16: 30,
  line_strp: 31,
};
const LAST_OPCODE = 255;
/** One byte can make a row, and four a long name. What follows so many rows, files or bytes of names has no lines. */
const MOST_ROWS = 2 ** 23;
const MOST_FILES = 2 ** 16;
const MOST_NAME_BYTES = 2 ** 27;
/** A run of zeros is one damaged unit for every four bytes. */
const MOST_FAILURES = 1000;

const tables = new WeakMap<ElfFile, readonly Sequence[]>();

/** The line that the instruction at a run-time address came from, if the object has DWARF for it. */
export function sourceLineAt({ file, bias }: LoadedObject, address: number): SourceLine | undefined {
  const sequences = tables.get(file) ?? readSequences(file);
  tables.set(file, sequences);
  const at = address - bias;
  const sequence = sequences.find(
    ({ addresses }) => addresses[0] <= at && at < addresses[addresses.length - 1],
  );
  if (sequence === undefined) return undefined;
  const row = sequence.addresses.findLastIndex((start) => start <= at);
  const [path, line] = [sequence.files[row], sequence.lines[row]];
  return path !== undefined && line > 0 ? { file: path, line } : undefined;
}

function readSequences(file: ElfFile): Sequence[] {
  const section = debugSection(file, ".debug_line");
  const sections = new Map<string, DwarfCursor | undefined>();
  let nameBytes = 0;
  const stringIn = (name: string, offset: number): string => {
    if (!sections.has(name)) sections.set(name, debugSection(file, name));
    const text = nameBytes > MOST_NAME_BYTES ? undefined : sections.get(name)?.part(offset).string();
    nameBytes += text?.length ?? 0;
    return text ?? "?";
  };
  const sequences: Sequence[] = [];
  const room = { rows: MOST_ROWS };
  orAbsent(() => {
    for (let failures = 0; section && section.at < section.end && failures < MOST_FAILURES;) {
      const { record, offsetBytes } = section.unit();
      if (!orAbsent(() => readUnit(record, offsetBytes, stringIn, sequences, room))) failures++;
    }
  });
  // The link editor leaves those of discarded functions at zero.
  return sequences.filter(({ addresses }) => addresses[0] !== 0);
}

type Strings = (section: string, offset: number) => string;

/** A table of folders or files in version 5, which describes its own columns. */
function readEntries(header: DwarfCursor, offsetBytes: number, stringIn: Strings): Entry[] {
  const forms: Partial<Record<number, () => string | number>> = {
    [FORM.string]: () => header.string(),
    [FORM.strp]: () => stringIn(".debug_str", header.fixed(offsetBytes)),
    [FORM.line_strp]: () => stringIn(".debug_line_str", header.fixed(offsetBytes)),
    [FORM.udata]: () => header.leb(),
    [FORM.data1]: () => header.fixed(1),
    [FORM.data2]: () => header.fixed(2),
    [FORM.data4]: () => header.fixed(4),
    [FORM.data8]: () => header.fixed(8),
    [FORM.data16]: () => header.take(16).at,
    [FORM.block]: () => header.take(header.leb()).at,
  };
  const columns = Array.from({ length: header.byte() }, () => [header.leb(), header.leb()]);
  const length = header.leb();
  if (length > Math.min(header.end - header.at, MOST_FILES))
    throw new RangeError("a line table has too many files");
  return Array.from({ length }, () => {
    const entry = { path: "", folder: 0 };
    for (const [content, form] of columns) {
      const value = forms[form]?.();
      if (value === undefined) throw new RangeError("a line table has an unknown form");
      if (content === LNCT.path) entry.path = String(value);
      if (content === LNCT.directory_index) entry.folder = Number(value);
    }
    return entry;
  });
}

/** The same in earlier versions, where entries count from one. */
function readOldEntries(header: DwarfCursor, areFiles: boolean): Entry[] {
  const entries = [{ path: "", folder: 0 }];
  for (let path; (path = header.string()) !== "";) {
    // A file's time and size follow its folder.
    const [folder] = areFiles ? [header.leb(), header.leb(), header.leb()] : [0];
    if (entries.push({ path, folder }) > MOST_FILES) throw new RangeError("a line table has too many files");
  }
  return entries;
}

/** Adds to `sequences`. False for an unknown version. */
function readUnit(
  code: DwarfCursor,
  offsetBytes: number,
  stringIn: Strings,
  sequences: Sequence[],
  room: { rows: number },
): boolean {
  const version = code.fixed(2);
  if (version < 2 || version > 5) return false;
  // The sizes of an address and of a segment selector.
  if (version === 5) code.take(2);
  const header = code.take(code.fixed(offsetBytes));
  const step = header.byte();
  // Operations per instruction, from version 4 on, and default_is_stmt.
  header.take(version >= 4 ? 2 : 1);
  const [lineBase, lineRange, opcodeBase] = [header.fixed(1, true), header.byte(), header.byte()];
  const operandCounts = Array.from({ length: opcodeBase - 1 }, () => header.byte());
  const [folders, entries] = [false, true].map((areFiles) =>
    version === 5 ? readEntries(header, offsetBytes, stringIn) : readOldEntries(header, areFiles),
  );
  // Folder 0 is the one that the compiler ran in.
  const files = entries.map(({ path, folder }) =>
    folder === 0 || path.startsWith("/") ? path : `${folders.at(folder)?.path ?? "?"}/${path}`,
  );

  let [address, line, file] = [0, 1, 1];
  let sequence: Sequence = { addresses: [], lines: [], files: [] };
  const addRow = (): void => {
    if (--room.rows < 0) throw new RangeError("the line tables have too many rows");
    sequence.addresses.push(address);
    sequence.lines.push(line);
    sequence.files.push(files[file]);
  };
  const advanceOf = (opcode: number): number => step * Math.floor((opcode - opcodeBase) / lineRange);
  while (code.at < code.end) {
    const opcode = code.byte();
    if (opcode >= opcodeBase) {
      address += advanceOf(opcode);
      line += lineBase + ((opcode - opcodeBase) % lineRange);
      addRow();
    } else if (opcode === LNS.extended) {
      const operands = code.take(code.leb());
      const operation = operands.byte();
      if (operation === LNE.set_address) address = operands.fixed(operands.end - operands.at);
      if (operation !== LNE.end_sequence) continue;
      addRow();
      if (address > sequence.addresses[0]) sequences.push(sequence);
      [address, line, file] = [0, 1, 1];
      sequence = { addresses: [], lines: [], files: [] };
    } else if (opcode === LNS.copy) addRow();
    else if (opcode === LNS.advance_pc) address += step * code.leb();
    else if (opcode === LNS.advance_line) line += code.leb(true);
    else if (opcode === LNS.set_file) file = code.leb();
    else if (opcode === LNS.const_add_pc) address += advanceOf(LAST_OPCODE);
    else if (opcode === LNS.fixed_advance_pc) address += code.fixed(2);
    else for (let left = operandCounts[opcode - 1]; left > 0; left--) code.leb();
  }
  return true;
}
