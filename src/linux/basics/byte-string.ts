import { decodeText, encodeText } from "../../../base/text.js";

/** Linux names are bytes and need not be text. Here each character of a string is one byte. */
export type ByteString = string;

const CHUNK = 8192;

export function fromBytes(bytes: Uint8Array): ByteString {
  let text = "";
  for (let at = 0; at < bytes.length; at += CHUNK)
    text += String.fromCharCode(...bytes.subarray(at, at + CHUNK));
  return text;
}

export function toBytes(name: ByteString): Uint8Array {
  const bytes = new Uint8Array(name.length);
  for (let i = 0; i < name.length; i++) bytes[i] = name.charCodeAt(i);
  return bytes;
}

/** The UTF-8 bytes of `text`. */
export function fromText(text: string): ByteString {
  return fromBytes(encodeText(text));
}

/** `fromText` gives the same bytes again, even if they are not UTF-8. */
export function toText(name: ByteString): string {
  return decodeText(toBytes(name));
}
