// What the rest of the kernel uses of signals. docs/linux.md says what the guest sees.
export { deliverFault, deliverSignals } from "../signal-delivery/delivery.js";
export { awaitsSignal, signalFromHost } from "../process/host-signals.js";
export { encodeInfo, signalCodes, type SignalInfo } from "./info.js";
export { withSignalMask } from "../signal-delivery/masks.js";
export { LAST_SIGNAL, type SignalName, signalName, signalNumbers, type SignalSet } from "./numbers.js";
export { type ChildChange, killedBy, Signals } from "../process/process-signals.js";
export { ThreadSignals } from "../process/thread-signals.js";
