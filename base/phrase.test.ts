import { ElfhostError, phrasesOf } from "./errors.js";
import { phrase, term, wordedWith } from "./phrase.js";

const flags = { roms: "--rom", maxMemory: "--max-memory" };

test("a phrase reads in the API's words, unless it is given others", () => {
  const text = phrase`${phrase`raise ${term("maxMemory")}`}, or drop ${term("roms")}`;
  expect(`${text}`).toBe("raise `maxMemory`, or drop `roms`");
  expect(wordedWith(flags, text)).toBe("raise --max-memory, or drop --rom");
});

test("a name that looks like a setting is not reworded", () => {
  const text = phrase`${"--rom `roms`"} is not in ${term("roms")}`;
  expect(`${text}`).toBe("--rom `roms` is not in `roms`");
  expect(wordedWith(flags, text)).toBe("--rom `roms` is not in --rom");
});

test("a phrase with no term is a string", () => {
  expect(phrase`a ${"b"} c`).toBe("a b c");
});

test("an error is made in the API's words, and has the first setting that it names", () => {
  const hint = phrase`${term("enlargeLinkerArea")}; raise ${term("maxMemory")} or drop ${term("roms")}`;
  const error = new ElfhostError("LIMIT_REACHED", "full", [["hint", hint]]);
  expect(error).toMatchObject({ message: "full", details: [["hint", `${hint}`]], setting: "maxMemory" });
  expect(phrasesOf(error).details).toEqual([["hint", hint]]);
  expect(new ElfhostError("USAGE", "raise `maxMemory`")).not.toHaveProperty("setting");
});
