// Damages an ELF64 file where it hurts. It has its own few lines of ELF, so that it shares no mistake with the reader.

const HEADER = { bytes: 64, phoff: 32, shoff: 40, phnum: 56, shnum: 60 };
const SEGMENT_BYTES = 56;
const SECTION = { bytes: 64, type: 4, flags: 8, offset: 24, size: 32 };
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
  const word = (at) => Number(view.getBigUint64(at, true));
  const segments = { offset: word(HEADER.phoff), size: SEGMENT_BYTES * view.getUint16(HEADER.phnum, true) };
  const sections = { offset: word(HEADER.shoff), size: SECTION.bytes * view.getUint16(HEADER.shnum, true) };
  const loaded = [{ offset: 0, size: HEADER.bytes }, ...Array(5).fill(segments)];
  const rest = [sections, sections];
  for (let at = sections.offset; at < sections.offset + sections.size; at += SECTION.bytes) {
    const [type, flags] = [view.getUint32(at + SECTION.type, true), word(at + SECTION.flags)];
    const part = { offset: word(at + SECTION.offset), size: word(at + SECTION.size) };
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

function change(bytes, { offset, size }, random) {
  const width = random.pick([1, 1, 2, 4, 4, 8, 8, 8]);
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
    change(bytes, part, random);
    if (random.chance(0.5)) part = random.pick(parts);
  }
  return bytes;
}
