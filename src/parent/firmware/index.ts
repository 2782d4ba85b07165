// All that firmware needs of the parent. It is loaded only for a file that may be firmware.
export { isFirmware, usesNewlib } from "./recognise.js";
export { FirmwareRuntime } from "./runtime.js";
