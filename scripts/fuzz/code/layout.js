import { ALL_ACCESS, PAGE_SIZE, READ, WRITE } from "../../../dist/memory/page.js";

export const CODE = 0x1_0000;
export const DATA = 0x2_0000;
export const READ_ONLY = DATA + 2 * PAGE_SIZE;
/** The targets of indirect jumps and calls. */
export const TABLES = READ_ONLY + PAGE_SIZE / 2;
export const TABLE_LENGTH = 4;
/** Above the window, where every access needs the host. */
export const FAR = 0x1_0000_0000;

export const areas = [
  { address: CODE, size: 2 * PAGE_SIZE, permissions: ALL_ACCESS },
  { address: DATA, size: 2 * PAGE_SIZE, permissions: READ | WRITE },
  { address: READ_ONLY, size: PAGE_SIZE, permissions: READ },
  { address: FAR, size: PAGE_SIZE, permissions: READ | WRITE },
];
