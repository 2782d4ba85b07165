export interface LinkerSettings {
  /** Bind every jump slot at once, and not at its first call. */
  readonly bindNow?: boolean;
  /** Libraries that come right after the program in the lookup order. */
  readonly preload?: readonly string[];
  /** Load biases, by the name that an object is needed by. The program is `binary`, or its file's name. */
  readonly bases?: ReadonlyMap<string, number>;
  /** Whether it is an error for `construct` to return with static constructors pending. Default: true. */
  readonly checkCtors?: boolean;
  /** In bytes. Default: 350 MiB. */
  readonly areaSize?: number;
  /** Takes a report of ROM requests, the linker area and lazy bindings: one printable line, without its end. */
  readonly verbose?: (line: string) => void;
}
