import { PAGE_SIZE } from "../../../memory/page.js";

const ADDRESS_LIMIT = 2 ** 47;

/** What `isBase` allows. Completes "expected …". */
export const ANY_BASE = "a page boundary below 2^47";

/** Whether an object could have this load bias. */
export function isBase(value: unknown): boolean {
  const address = typeof value === "bigint" ? Number(value) : value;
  return typeof address === "number" && address >= 0 && address < ADDRESS_LIMIT && address % PAGE_SIZE === 0;
}
