// Damages an ELF file where it hurts. It has its own few lines of ELF, so that it shares no mistake with the reader.

const EI_CLASS = 4;
const SECTION_TYPE = 4;
const SECTION_FLAGS = 8;
const CLASSES = {
  1: {
    wordBytes: 4,
    header: { bytes: 52, phoff: 28, shoff: 32, phnum: 44, shnum: 48 },
    segmentBytes: 32,
    section: { bytes: 40, offset: 16, size: 20 },
  },
  2: {
    wordBytes: 8,
    header: { bytes: 64, phoff: 32, shoff: 40, phnum: 56, shnum: 60 },
    segmentBytes: 56,
    section: { bytes: 64, offset: 24, size: 32 },
  },
};
const SHT = { PROGBITS: 1, DYNAMIC: 6, NOBITS: 8 };
const SHF = { ALLOC: 2, EXECINSTR: 4 };
const EDGES = [0, 3, 7, 8, 12, 15, 16, 20, 28, 31, 32, 35, 36, 40, 46, 47, 53, 63, 64].map(
  (bits) => 1n << BigInt(bits),
);
/** Dynamic tags and segment types. */
const KINDS = [
  ...Array(38).keys(),
  ...[0x6474e550, 0x6474e551, 0x6474e552, 0x6ffffef5, 0x6ffffff0, 0x6ffffffb, 0x6ffffffc, 0x6ffffffe],
  ...[0x7ffffffd, 0x7fffffff],
];

const viewOf = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** The ranges that are worth damaging, each as often as it deserves. `loaded` leaves out what only debugging reads. */
export function partsOf(bytes) {
  const view = viewOf(bytes);
  const { wordBytes, header, segmentBytes, section } = CLASSES[bytes[EI_CLASS]];
  const word = (at) => (wordBytes === 8 ? Number(view.getBigUint64(at, true)) : view.getUint32(at, true));
  const segments = { offset: word(header.phoff), size: segmentBytes * view.getUint16(header.phnum, true) };
  const sections = { offset: word(header.shoff), size: section.bytes * view.getUint16(header.shnum, true) };
  const loaded = [{ offset: 0, size: header.bytes }, ...Array(5).fill(segments)];
  const rest = [sections, sections];
  for (let at = sections.offset; at < sections.offset + sections.size; at += section.bytes) {
    const [type, flags] = [view.getUint32(at + SECTION_TYPE, true), word(at + SECTION_FLAGS)];
    const part = { offset: word(at + section.offset), size: word(at + section.size) };
    if (part.size === 0 || type === SHT.NOBITS || flags & SHF.EXECINSTR) continue;
    (flags & SHF.ALLOC ? loaded : rest).push(...Array(type === SHT.DYNAMIC ? 5 : 1).fill(part));
  }
  return { loaded, all: [...loaded, ...rest, ...rest, ...rest] };
}

function valueFor(old, length, random) {
  const small = BigInt(random.below(33) - 16);
  return random.pick([
    () => 0n,
    () => random.pick(EDGES),
    () => random.pick(EDGES) + small,
    () => random.pick(EDGES) - 4096n * BigInt(random.below(4)) + (old & 0xfffn),
    () => old + small,
    () => old + 8n * small,
    () => old + 4096n * small,
    () => old ^ (1n << BigInt(random.below(64))),
    () => BigInt(random.pick(KINDS)),
    () => BigInt(random.below(length)),
    () => random.u64(),
  ])();
}

function change(bytes, { offset, size }, wordBytes, random) {
  const width = random.pick([1, 1, 2, 4, 4, wordBytes, wordBytes, wordBytes]);
  const placeOf = () => offset + width * random.below(Math.ceil(size / width));
  const at = placeOf();
  const end = Math.min(at + 1 + random.below(64), offset + size);
  const kind = random.below(16);
  if (kind === 0) return bytes.fill(random.pick([0, 0xff, 0x80, 0x41]), at, end);
  if (kind === 1) return bytes.set(random.bytes(end - at), at);
  const from = placeOf();
  if (kind === 2) return bytes.copyWithin(at, from, from + width);
  const field = new Uint8Array(8);
  field.set(bytes.subarray(at, at + width));
  viewOf(field).setBigUint64(0, valueFor(viewOf(field).getBigUint64(0, true), bytes.length, random), true);
  return bytes.set(field.subarray(0, Math.min(width, bytes.length - at)), at);
}

/** A copy with a few fields changed, or cut short. */
export function mutate(original, parts, random) {
  const bytes = original.slice();
  if (random.chance(0.02)) return bytes.subarray(0, random.below(random.pick([80, 1000, bytes.length])));
  let part = random.pick(parts);
  for (let left = random.pick([1, 1, 2, 3, 6]); left > 0 || Buffer.compare(bytes, original) === 0; left--) {
    change(bytes, part, CLASSES[original[EI_CLASS]].wordBytes, random);
    if (random.chance(0.5)) part = random.pick(parts);
  }
  return bytes;
}
