// Between a script's texts and arrays, and a guest's bytes.

/** `instanceof` fails for an array from another realm, such as a test runner's or a frame's. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}

/** A text's UTF-8, or the very bytes of a view. */
export function bytesOf(content: string | ArrayBufferView): Uint8Array {
  if (typeof content === "string") return new TextEncoder().encode(content);
  return new Uint8Array(content.buffer, content.byteOffset, content.byteLength);
}

/** The same as C takes it: a text ends in a NUL. */
export function bytesForC(content: string | ArrayBufferView): Uint8Array {
  return bytesOf(typeof content === "string" ? `${content}\0` : content);
}

/** A byte order mark stays, as it is part of what the guest has written. */
export function textOf(bytes: Uint8Array): string {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
}
