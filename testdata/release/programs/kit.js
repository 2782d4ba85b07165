// What the programs beside this file share. They run in the folder of tests/release/guests.ts.
import assert from "node:assert/strict";
import { ElfhostError } from "elfhost";

/** Each field of `expected` is in `actual`, which may have more. */
export function has(actual, expected) {
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((name) => [name, actual[name]])), expected);
}

/** The `ElfhostError` that `action` throws or rejects with. */
export async function failure(action) {
  try {
    await action();
  } catch (error) {
    if (error instanceof ElfhostError) return error;
    throw error;
  }
  assert.fail("nothing was thrown");
}

export const text = (bytes) => new TextDecoder().decode(bytes);
