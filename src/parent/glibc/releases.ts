/** What a version does on every architecture. */
export interface Release {
  readonly version: string;
  /** Whether `dlopen` makes the stacks executable for a library that asks, or refuses it. */
  readonly opensExecutableStacks: boolean;
  /** Whether it calls `DT_FINI` even where it leaves out `DT_INIT`. */
  readonly alwaysCallsFini: boolean;
}

export const glibc2_36: Release = { version: "2.36", opensExecutableStacks: true, alwaysCallsFini: false };
export const glibc2_41: Release = { version: "2.41", opensExecutableStacks: false, alwaysCallsFini: true };
