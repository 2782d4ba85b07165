export interface RandomSource {
  (length: number): Uint8Array;
  /** Only a seeded source has it. Returns what takes it back to this point. */
  save?(): () => void;
}

/** The most that Web Crypto gives at once. */
const QUOTA = 65536;

export function randomSource(isDeterministic: boolean | undefined, entropy = webCrypto): RandomSource {
  const state = { counter: 0 };
  const fill = isDeterministic ? seeded(state) : entropy;
  const source: RandomSource = (length) => {
    const bytes = new Uint8Array(length);
    fill(bytes);
    return bytes;
  };
  if (isDeterministic)
    source.save = (): (() => void) => {
      const { counter } = state;
      return () => void (state.counter = counter);
    };
  return source;
}

function webCrypto(into: Uint8Array): void {
  for (let at = 0; at < into.length; at += QUOTA) crypto.getRandomValues(into.subarray(at, at + QUOTA));
}

/** A counter through MurmurHash3's finaliser. It is the same on every run, and so is no secret. */
function seeded(state: { counter: number }): (into: Uint8Array) => void {
  return (into) => {
    for (let i = 0; i < into.length; i++) {
      let bits = (state.counter = (state.counter + 0x9e3779b9) | 0);
      bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
      bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
      into[i] = bits ^ (bits >>> 16);
    }
  };
}
