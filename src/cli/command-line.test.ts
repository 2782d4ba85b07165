import fc from "fast-check";
import { callCommand } from "./commands/call.js";
import { parseCommandLine, parserFor } from "./command-line.js";
import { debugCommand } from "./commands/debug.js";
import { inspectCommand } from "./commands/inspect.js";
import { linkCommand } from "./commands/link.js";
import { runCommand } from "./commands/run.js";

const commands = [runCommand, debugCommand, linkCommand, callCommand, inspectCommand];

// yargs takes the quotes off a value that has a pair. Those are the shell's to remove, so we keep them.
const text = fc
  .oneof(fc.string(), fc.constantFrom("", "007", "1e3", "true", "--json", "-L", "a=b", "a.b", "two\nlines"))
  .filter((value) => !/^(["']).*\1$|^["']$/s.test(value));

test.each([
  [linkCommand, ["--no-check-ctors", "--engine=jit", "--linker=host"]],
  [callCommand, ["--no-check-ctors"]],
])(
  "help leaves out what means nothing to a command, which still takes it: case %#",
  async (command, flags) => {
    const offered = (await parserFor(command, commands).getHelp()).match(/--[a-z-]+/g);
    const { options } = await parseCommandLine([command.name, ...flags, "app"], commands);
    expect(offered).toContain("--sysroot");
    expect(Object.keys(options).filter((name) => !offered.includes(`--${name}`))).toHaveLength(flags.length);
  },
);

test.each(commands)("$name reads its options as yargs does", async (command) => {
  const option = fc.tuple(fc.constantFrom(...Object.entries(command.options)), text, fc.nat(2));
  const property = fc.asyncProperty(fc.array(option, { maxLength: 8 }), async (given) => {
    const plain = given.map(([[name, { value }], text]) => (value ? `--${name}=${text}` : `--${name}`));
    const typed = given.flatMap(([[name, { value, alias }], text, form], index) =>
      !value || form === 0 ? [plain[index]] : [form === 1 && alias ? `-${alias}` : `--${name}`, text],
    );
    const ours = await parseCommandLine([command.name, ...typed, "app", "--json"], commands);
    const theirs = parserFor(command, commands).parseSync(plain);
    for (const name of Object.keys(command.options)) expect(ours.options[name]).toEqual(theirs[name]);
    expect(ours.operands).toEqual(["app", "--json"]);
  });
  await fc.assert(property, { seed: 8, numRuns: 100 });
});
