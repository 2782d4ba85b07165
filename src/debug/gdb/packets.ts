// The framing and the encodings of gdb's remote protocol. A packet's text has one character for each byte.
import { type ByteString, fromBytes, toBytes } from "../../linux/basics/byte-string.js";
import { errorNumbers } from "../../linux/basics/errno.js";

/** The longest payload that we take, and the most data that one reply carries. */
export const PACKET_SIZE = 0x10000;

const INTERRUPT = "\x03";
const ESCAPE_MASK = 0x20;
const CHECKSUM_DIGITS = 2;

export type Message =
  | { readonly kind: "packet"; readonly payload: ByteString }
  /** It is too long, or has the wrong checksum. */
  | { readonly kind: "damaged" }
  | { readonly kind: "interrupt" | "resend" };

/** A request that cannot be served. The reply carries `errno`. */
export class Refusal extends Error {
  constructor(readonly errno: number = errorNumbers.EINVAL) {
    super("the request is refused");
  }
}

export function refuse(errno?: number): never {
  throw new Refusal(errno);
}

export const hexByte = (byte: number): string => byte.toString(16).padStart(2, "0");

export const errorReply = (errno: number): string => `E${hexByte(errno)}`;

function checksum(payload: ByteString): string {
  let sum = 0;
  for (let at = 0; at < payload.length; at++) sum += payload.charCodeAt(at);
  return hexByte(sum & 0xff);
}

export function frame(payload: ByteString): Uint8Array {
  return toBytes(`$${payload}#${checksum(payload)}`);
}

/** Cuts a stream into messages, wherever its chunks end. What lies between packets is dropped. */
export class PacketReader {
  private payload: ByteString | undefined;
  private digits: string | undefined;

  read(chunk: Uint8Array): Message[] {
    return [...fromBytes(chunk)].flatMap((character) => this.take(character) ?? []);
  }

  private take(character: string): Message | undefined {
    const { payload } = this;
    // No payload holds a bare `$`, so it starts a packet even after one that was cut short.
    if (character === "$") {
      this.payload = "";
      this.digits = undefined;
    } else if (payload === undefined) {
      if (character === INTERRUPT) return { kind: "interrupt" };
      if (character === "-") return { kind: "resend" };
    } else if (this.digits === undefined) {
      if (character === "#") this.digits = "";
      else if (payload.length <= PACKET_SIZE) this.payload += character;
    } else if ((this.digits += character).length === CHECKSUM_DIGITS) {
      this.payload = undefined;
      const isWhole = payload.length <= PACKET_SIZE && this.digits.toLowerCase() === checksum(payload);
      return isWhole ? { kind: "packet", payload } : { kind: "damaged" };
    }
    return undefined;
  }
}

const flip = (character: string): string => String.fromCharCode(character.charCodeAt(0) ^ ESCAPE_MASK);

/** In a reply, a bare `*` would start a run-length code. */
export function encodeBinary(bytes: Uint8Array): ByteString {
  return fromBytes(bytes).replace(/[#$*}]/g, (character) => `}${flip(character)}`);
}

export function decodeBinary(text: ByteString): Uint8Array {
  return toBytes(text.replace(/\}(.?)/gs, (_, escaped: string) => (escaped ? flip(escaped) : refuse())));
}

export function encodeHex(bytes: Uint8Array): string {
  return Array.from(bytes, hexByte).join("");
}

export function decodeHex(text: string): Uint8Array {
  if (text.length % 2 !== 0 || /[^\da-f]/i.test(text)) refuse();
  return Uint8Array.from(text.match(/../g) ?? [], (pair) => parseInt(pair, 16));
}

export function parseAddress(text = ""): bigint {
  return /^[\da-f]{1,16}$/i.test(text) ? BigInt(`0x${text}`) : refuse();
}

export const parseNumber = (text?: string): number => Number(parseAddress(text));

/** The text before the first separator, and all that follows it. */
export function cut(text: string, separator: string): [string, string] {
  const at = text.indexOf(separator);
  return at < 0 ? refuse() : [text.slice(0, at), text.slice(at + 1)];
}

/** For an attribute's value or an element's text. XML cannot hold most control characters at all. */
export function escapeXml(text: string): string {
  return text.replace(/[<>&"']/g, (mark) => `&#${mark.charCodeAt(0)};`).replace(/\p{Cc}/gu, "?");
}
