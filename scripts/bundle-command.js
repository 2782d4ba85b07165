// Makes the `bin`, the chunks that it loads (see src/cli/chunks.ts) and their code caches.
import { build, transform } from "esbuild";
import { spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Script } from "node:vm";

const folder = fileURLToPath(new URL("../dist/src/cli", import.meta.url));
const WARM_UP_MILLISECONDS = 120_000;

/**
 * V8 caches code only for scripts, so a module becomes a function. esbuild's own CommonJS would reach each import
 * through a getter. Ours are copied once, which is right as no module exports a `let`.
 */
async function asScript(module) {
  let exported = "";
  const body = module
    .replace(/^import (?:(\w+)|(\{[^}]*\})) from (".*");$/gm, (_, whole, names, from) => {
      return `const ${whole ?? names.replaceAll(" as ", ": ")} = $load(${from});`;
    })
    .replace(/^import (".*");$/gm, "$load($1);")
    .replace(/\bawait import\(("[^".][^"]*")\)/g, "$loadPackage($1)")
    .replace(/\bimport\(("[^"]*")\)/g, "$loadLater($1)")
    .replace(/^export \{([^}]*)\};$/m, (_, names) => {
      exported = names.replace(/(\S+) as ([\w$]+)/g, "$2: $1");
      return "";
    });
  // In a script, esbuild shortens only local names. So stack traces still name the functions.
  const { code } = await transform(body, { minify: true, lineLimit: 200 });
  const script = `(function ($load, $folder) { "use strict";
const $loadLater = async (name) => $load(name);
const $loadPackage = (name) => Object.create($load(name), { default: { value: $load(name) } });
const $meta = { get url() { return $load("node:url").pathToFileURL($folder + "/"); } };
${code}return {${exported.replace(/\s/g, "")}}; })`;
  const stray = /[^\0-\x7f]|\bimport\(/.exec(script);
  if (stray) throw new Error(`a chunk cannot hold this: ${script.slice(stray.index, stray.index + 60)}`);
  // This throws on an import or an export of another form.
  new Script(script);
  return script;
}

export async function bundleCommand(common) {
  const outdir = join(folder, "chunks");
  const { outputFiles } = await build({
    ...common,
    entryPoints: [join(folder, "main.js")],
    outdir,
    write: false,
    platform: "node",
    format: "esm",
    splitting: true,
    define: { "import.meta": "$meta" },
  });
  // V8 would take an old cache for a new chunk of the same length.
  rmSync(outdir, { recursive: true, force: true });
  mkdirSync(outdir);
  for (const { path, text } of outputFiles) writeFileSync(path, await asScript(text));

  const outfile = join(folder, "elfhost.cjs");
  await build({ ...common, entryPoints: [join(folder, "start.js")], outfile, platform: "node" });
  chmodSync(outfile, 0o755);

  const warmUp = fileURLToPath(new URL("warm-up.js", import.meta.url));
  if (spawnSync(process.execPath, [warmUp], { stdio: "ignore", timeout: WARM_UP_MILLISECONDS }).status !== 0)
    console.warn("scripts/warm-up.js failed: the command has no code cache, and will start more slowly");
}
