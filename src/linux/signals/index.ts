// What the rest of the kernel uses of signals. docs/linux.md says what the guest sees.
export { deliverFault, deliverSignals } from "./delivery.js";
export { awaitsSignal, signalFromHost } from "./from-host.js";
export { encodeInfo, signalCodes, type SignalInfo } from "./info.js";
export { withSignalMask } from "./masks.js";
export { LAST_SIGNAL, type SignalName, signalName, signalNumbers, type SignalSet } from "./numbers.js";
export { type ChildChange, killedBy, Signals } from "./process-signals.js";
export { ThreadSignals } from "./thread-signals.js";
