// Text that names a setting. The API and the command line call one setting by different names, so a message holds it
// as a term, and each front end has its own words for the terms.

/** The API's words for each term, and the option that it stands for if the API has one. */
const apiTerms = {
  sysroot: { words: "`sysroot`", setting: "sysroot" },
  roms: { words: "`roms`", setting: "roms" },
  aRomFolder: { words: "`roms`", setting: "roms" },
  preload: { words: "`preload`", setting: "preload" },
  bases: { words: "`bases`", setting: "bases" },
  aBase: { words: "`bases` with one", setting: "bases" },
  anotherBase: { words: "other `bases`", setting: "bases" },
  guestLinker: { words: '`linker: "guest"`', setting: "linker" },
  timeoutSeconds: { words: "`timeoutSeconds`", setting: "timeoutSeconds" },
  maxInstructions: { words: "`maxInstructions`", setting: "maxInstructions" },
  maxMemory: { words: "`maxMemory`", setting: "maxMemory" },
  ram: { words: "`ram`", setting: "ram" },
  virtBoard: { words: '`board: "virt"`', setting: "board" },
  linkerArea: { words: "a size for the linker area" },
  enlargeLinkerArea: { words: "only the command line can make the area larger" },
  orSkipConstructorCheck: { words: "as the API always checks" },
  linkerReport: { words: "the linker's report" },
  loaderReport: { words: '`env: { LD_DEBUG: "libs" }`', setting: "env" },
  libraryLoader: { words: "`openLibrary`" },
  gdbServer: { words: "the command line" },
} as const;

export type Term = keyof typeof apiTerms;

/** Another front end's words for the terms. */
export type Vocabulary = Readonly<Record<Term, string>>;

type Part = string | { readonly term: Term };

/** As a string it is in the API's words, so it reads well wherever it ends up. */
class PhraseWithTerms {
  constructor(readonly parts: readonly Part[]) {}

  toString(): string {
    return this.parts.map((part) => (typeof part === "string" ? part : apiTerms[part.term].words)).join("");
  }
}

/** A string is never reworded, whatever it holds. */
export type Phrase = string | PhraseWithTerms;

const partsOf = (text: Phrase): readonly Part[] => (text instanceof PhraseWithTerms ? text.parts : [text]);

export function term(name: Term): Phrase {
  return new PhraseWithTerms([{ term: name }]);
}

/** A template that keeps the terms in it: phrase`raise ${term("maxMemory")}`. Without any, it gives a string. */
export function phrase(texts: TemplateStringsArray, ...values: readonly Phrase[]): Phrase {
  const parts = texts.flatMap((text, index) => [text, ...partsOf(values[index] ?? "")]);
  return parts.every((part) => typeof part === "string") ? parts.join("") : new PhraseWithTerms(parts);
}

export function inApiWords(text: Phrase): string {
  return text instanceof PhraseWithTerms ? text.toString() : text;
}

export function wordedWith(vocabulary: Vocabulary, text: Phrase): string {
  return partsOf(text)
    .map((part) => (typeof part === "string" ? part : vocabulary[part.term]))
    .join("");
}

/** The first of the API's options that the phrases name. */
export function settingIn(texts: readonly Phrase[]): string | undefined {
  for (const part of texts.flatMap((text) => (text instanceof PhraseWithTerms ? text.parts : []))) {
    const named = typeof part === "string" ? undefined : apiTerms[part.term];
    if (named && "setting" in named) return named.setting;
  }
  return undefined;
}
