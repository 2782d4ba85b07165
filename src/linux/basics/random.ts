export type RandomSource = (length: number) => Uint8Array;

/** The most that Web Crypto gives at once. */
const QUOTA = 65536;

export function randomSource(isDeterministic: boolean | undefined, entropy = webCrypto): RandomSource {
  const fill = isDeterministic ? seeded() : entropy;
  return (length) => {
    const bytes = new Uint8Array(length);
    fill(bytes);
    return bytes;
  };
}

function webCrypto(into: Uint8Array): void {
  for (let at = 0; at < into.length; at += QUOTA) crypto.getRandomValues(into.subarray(at, at + QUOTA));
}

/** A counter through MurmurHash3's finaliser. It is the same on every run, and so is no secret. */
function seeded(): (into: Uint8Array) => void {
  let counter = 0;
  return (into) => {
    for (let i = 0; i < into.length; i++) {
      let bits = (counter = (counter + 0x9e3779b9) | 0);
      bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
      bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
      into[i] = bits ^ (bits >>> 16);
    }
  };
}
