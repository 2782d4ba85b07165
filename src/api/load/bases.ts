import { PAGE_SIZE } from "../../../memory/page.js";

/** What `isBase` allows. Completes "expected …". */
export const ANY_BASE = "a page boundary in user space";

/** Whether an object could have this load bias on any architecture. The linker checks it against the top of user space. */
export function isBase(value: unknown): boolean {
  const address = typeof value === "bigint" ? Number(value) : value;
  return (
    typeof address === "number" && address >= 0 && Number.isSafeInteger(address) && address % PAGE_SIZE === 0
  );
}
