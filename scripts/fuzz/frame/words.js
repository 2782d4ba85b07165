/** Adds, drops or repeats a few of the words. What it adds is from `vocabulary`. */
export function mutateWords(random, words, vocabulary) {
  for (let edits = random.below(4); edits > 0; edits--) {
    const at = random.below(words.length + 1);
    const piece = random.chance(0.5) ? [random.pick(vocabulary)] : words.slice(at, at + random.below(4));
    const times = random.chance(0.01) ? random.below(5000) : 1;
    words = [...words.slice(0, at), ...Array(times).fill(piece).flat(), ...words.slice(at + random.below(2))];
  }
  return words;
}
