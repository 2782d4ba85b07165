import type { LoadedObject } from "./object.js";
import type { TlsModule } from "./tls.js";

/** What the linker needs of the guest's runtime. An object that needs a missing part is refused by name. */
export interface LinkerRuntime {
  /** Where an unbound jump slot leads, with its object's `id`. Without it, everything is bound at once. */
  readonly trampoline?: number;
  /** Runs the IFUNC resolver at an address to its end, and returns its choice. */
  callResolver?(address: number): number;
  /** Later glibcs call `DT_FINI` also on the ports that have no `DT_INIT`. */
  readonly alwaysCallsFini?: boolean;
  readonly tlsDescriptors?: TlsDescriptorFunctions;
  /** Hears of a module that gets a static block after start-up. Every thread's copy is still to be filled in. */
  staticTlsAdded?(module: TlsModule): void;
  /** Whether something that only the runtime knows of, such as a thread's destructor, keeps an object loaded. */
  holds?(object: LoadedObject): boolean;
}

/** A TLS descriptor is two words: one of these functions, and its argument. */
export interface TlsDescriptorFunctions {
  /** Its argument is the variable's offset from the thread pointer. */
  readonly static: number;
  /** Its argument is the addend, which is to be the variable's address. */
  readonly undefinedWeak: number;
  readonly dynamic: number;
  /** Makes the argument of `dynamic`, for the variable at `offset` in a module's block. */
  dynamicArgument(module: TlsModule, offset: number): number;
}
