import type { CodeBlock } from "../code-block.js";

// What the interpreter has seen of indirect jumps and calls.

type JumpSource = Pick<CodeBlock, "exitKind" | "targets">;

/** Beyond this, a chain of comparisons costs more than a lookup. */
const MAX_LIKELY = 12;
/** A rarer target is not worth a comparison. */
const LEAST_SHARE = 1 / 50;

/** A target that was seen once does not count: a PLT entry leads to the linker once, and then to its function. */
function regularTargets({ targets }: JumpSource): [CodeBlock, number][] {
  return [...(targets ?? [])].filter(([, count]) => count > 1);
}

/** The cases of a jump table: the targets of a jump that has several, tail calls aside. */
export function casesOf(source: JumpSource): CodeBlock[] {
  const targets =
    source.exitKind === "jump" ? regularTargets(source).filter(([target]) => !target.isCalled) : [];
  return targets.length > 1 ? targets.map(([target]) => target) : [];
}

/** The jump tables that lead to a block. */
export function tablesWith(block: CodeBlock): CodeBlock[] {
  if (block.isCalled) return [];
  return [...(block.sources ?? [])].filter((source) => casesOf(source).length > 0);
}

/** The usual targets of a call, or of a jump that is no jump table, the most frequent first. */
export function likelyTargets(source: JumpSource): CodeBlock[] {
  if (source.targets === undefined || casesOf(source).length > 0) return [];
  const targets = regularTargets(source).sort((a, b) => b[1] - a[1]);
  const total = targets.reduce((sum, [, count]) => sum + count, 0);
  return targets
    .filter(([, count]) => count >= total * LEAST_SHARE)
    .slice(0, MAX_LIKELY)
    .map(([target]) => target);
}

export function isCase(block: CodeBlock): boolean {
  return !block.isCalled && [...(block.sources ?? [])].some((source) => casesOf(source).length > 0);
}
