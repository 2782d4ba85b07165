/** `0x…`, padded with zeros to `digits`. */
export function hex(value: number | bigint, digits = 0): string {
  return `0x${value.toString(16).padStart(digits, "0")}`;
}

/** A byte that is no part of a UTF-8 character becomes the lone surrogate that is this much higher, as in Python. */
const STRAY_BYTE = 0xdc00;
const STRAY_BYTES = /([\udc80-\udcff])/u;
const LONGEST_CHARACTER = 4;

let decoder: InstanceType<typeof TextDecoder> | undefined;

/** Whether `decodeText` has met bytes that are not UTF-8. */
export function hasStrayBytes(text: string): boolean {
  return STRAY_BYTES.test(text);
}

/** Decodes UTF-8, and loses nothing of a name that is not: `encodeText` gives the same bytes again. */
export function decodeText(bytes: Uint8Array): string {
  const utf8 = (decoder ??= new TextDecoder("utf-8", { ignoreBOM: true }));
  const whole = utf8.decode(bytes);
  if (!whole.includes("\ufffd")) return whole;
  let text = "";
  for (let at = 0; at < bytes.length;) {
    const [first] = utf8.decode(bytes.subarray(at, at + LONGEST_CHARACTER));
    const encoded = encodeText(first);
    const isCharacter = encoded.every((byte, index) => byte === bytes[at + index]);
    text += isCharacter ? first : String.fromCharCode(STRAY_BYTE + bytes[at]);
    at += isCharacter ? encoded.length : 1;
  }
  return text;
}

export function encodeText(text: string): Uint8Array {
  const encoder = new TextEncoder();
  if (!hasStrayBytes(text)) return encoder.encode(text);
  const parts = text.split(STRAY_BYTES);
  return Uint8Array.from(
    parts.flatMap((part, index) => (index % 2 ? part.charCodeAt(0) - STRAY_BYTE : [...encoder.encode(part)])),
  );
}

/** Makes text from a file or a guest safe to print: control and direction characters, and stray bytes, become escapes. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\p{Cs}]/gu, (character) => {
    const code = character.charCodeAt(0) - (hasStrayBytes(character) ? STRAY_BYTE : 0);
    return code < 0x100
      ? `\\x${code.toString(16).padStart(2, "0")}`
      : `\\u${code.toString(16).padStart(4, "0")}`;
  });
}
