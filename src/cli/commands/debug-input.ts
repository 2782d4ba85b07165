// Where the prompt's commands come from.
import { createInterface } from "node:readline";
import { Transform } from "node:stream";
import { printable } from "../../../base/text.js";
import { commands, repeats } from "../../debug/prompt/commands.js";
import { printLines } from "../messages.js";

const PROMPT = "(elfhost) ";

/** Gives the next line, or undefined at the end. */
export type CommandInput = () => Promise<string | undefined>;

/** By the byte order mark, or without one by the zero byte in the first character, which is ASCII. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

/** Turns a script into UTF-8 with no byte order mark, as it arrives. */
export function decodingText(): Transform {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let start = Buffer.alloc(0);
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      if (decoder) return done(null, decoder.decode(chunk, { stream: true }));
      start = Buffer.concat([start, chunk]);
      if (start.length >= 2) decoder = new TextDecoder(encodingOf(start));
      done(null, decoder?.decode(start, { stream: true }));
    },
    flush: (done) => done(null, decoder ? decoder.decode() : start),
  });
}

/** Each command is echoed, so that the output reads as it would at a terminal. */
export function pipedCommands(): CommandInput {
  const lines = createInterface({ input: process.stdin.pipe(decodingText()), crlfDelay: Infinity })[
    Symbol.asyncIterator
  ]();
  return async () => {
    const { done, value } = await lines.next();
    if (!done && value.trim()) printLines(2, [PROMPT + printable(value.trim().replace(/\s+/g, " "))]);
    return done ? undefined : value;
  };
}

/** The terminal is read only while the prompt asks. In between it is the guest's, in the mode that the guest chose. */
export function typedCommands(): CommandInput {
  const typed: string[] = [];
  let history: string[] = [];
  let last = "";
  const ask = (): Promise<void> =>
    new Promise((resolve) => {
      const { stdin, stderr } = process;
      const wasRaw = stdin.isRaw;
      const editor = createInterface({ input: stdin, output: stderr, prompt: PROMPT, history, completer });
      editor.on("history", (lines) => (history = lines));
      // Pasted lines come all at once.
      editor.on("line", (line) => typed.push(line) === 1 && queueMicrotask(() => editor.close()));
      editor.on("SIGINT", () => {
        editor.write(null, { ctrl: true, name: "e" });
        editor.write(null, { ctrl: true, name: "u" });
      });
      editor.on("close", () => {
        if (typed.length === 0) printLines(2, [""]);
        queueMicrotask(() => {
          stdin.setRawMode(wasRaw);
          resolve();
        });
      });
      editor.prompt();
    });
  return async () => {
    if (typed.length === 0) await ask();
    const line = typed.shift();
    if (line === undefined) return undefined;
    return (last = line.trim() === "" && repeats(last) ? last : line);
  };
}

function completer(line: string): [string[], string] {
  return [commands.map(({ name }) => name).filter((name) => name.startsWith(line)), line];
}
