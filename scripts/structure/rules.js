// The rules about the source's shape that ESLint cannot check, as it sees one file at a time.
import { posix } from "node:path";
import ts from "typescript";

const MOST_FILES = 30;

const isTypeOnly = (node) => node.isTypeOnly || node.importClause?.isTypeOnly;
const isType = (node) =>
  ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node) || ts.isClassDeclaration(node);
const isExported = (node) => node.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword);

/** A module's imports, of which the `eager` ones are loaded before it runs, and the types that it exports. */
export function readModule(path, text) {
  const resolve = (names) =>
    names
      .filter((name) => name.startsWith("."))
      .map((name) => posix.join(posix.dirname(path), name).replace(/\.js$/, ".ts"));
  const { statements } = ts.createSourceFile(path, text, ts.ScriptTarget.Latest);
  const loading = statements.filter((node) => node.moduleSpecifier && !isTypeOnly(node));
  return {
    path,
    imports: resolve(ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName)),
    eager: resolve(loading.map((node) => node.moduleSpecifier.text)),
    types: statements.filter((node) => isType(node) && isExported(node)).map((node) => node.name.text),
  };
}

/** For each path that can be reached from `start`, the one before it on a shortest way. */
function waysFrom(start, graph) {
  const before = new Map(graph.get(start).map((next) => [next, start]));
  for (const path of before.keys())
    for (const next of graph.get(path) ?? []) if (!before.has(next)) before.set(next, path);
  return before;
}

/** The shortest circle through each import that `isSuspect`, without repeats. */
function circles(modules, kind, isSuspect) {
  const graph = new Map(modules.map((module) => [module.path, module[kind]]));
  const found = new Map();
  for (const path of graph.keys()) {
    const before = waysFrom(path, graph);
    for (const last of before.keys()) {
      if (!graph.get(last)?.includes(path) || !isSuspect(last, path)) continue;
      const circle = [last];
      while (circle[0] !== path) circle.unshift(before.get(circle[0]));
      found.set(circle.toSorted().join(), [...circle, path].join(" > "));
    }
  }
  return [...found.values()];
}

function crowded(keys, most) {
  const groups = new Map();
  for (const [key, member] of keys) groups.set(key, [...(groups.get(key) ?? []), member]);
  return [...groups].filter(([, members]) => members.length > most);
}

/** `modules` are the product's, and `paths` all files of code, tests included. Returns a line for each fault. */
export function faultsIn(modules, paths) {
  const leavesFolder = (from, to) => posix.dirname(from) !== posix.dirname(to);
  const byFolder = paths.map((path) => [posix.dirname(path), path]);
  const byType = modules.flatMap(({ path, types }) => [...new Set(types)].map((name) => [name, path]));
  return [
    ...circles(modules, "eager", () => true).map((it) => `a circle at run time: ${it}`),
    ...circles(modules, "imports", leavesFolder).map((it) => `a circle across folders: ${it}`),
    ...crowded(byFolder, MOST_FILES).map(
      ([name, all]) => `${name} has ${all.length} files; group them by job`,
    ),
    ...crowded(byType, 1).map(([name, homes]) => `${name} has several meanings: ${homes.join(", ")}`),
  ];
}
