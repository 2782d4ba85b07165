// Bundles what tsc has built, since Node takes longer to load some 200 ES modules than elfhost takes to run a small
// program.
import { build } from "esbuild";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";
import { images } from "../roms/images.js";
import { bundleCommand } from "./bundle-command.js";

const path = (name) => fileURLToPath(new URL(`../dist/${name}`, import.meta.url));

function virtualModule(name, contents) {
  return {
    name,
    setup({ onResolve, onLoad }) {
      onResolve({ filter: new RegExp(`^${name}$`) }, () => ({
        path: name.replace("#", ""),
        namespace: name,
      }));
      onLoad({ filter: /./, namespace: name }, () => ({ contents }));
    },
  };
}

const embeddedImages = virtualModule("#images", `export const images = ${JSON.stringify(images)};`);
const common = { bundle: true, packages: "external", plugins: [embeddedImages], logLevel: "warning" };

await bundleCommand(common);

/** A browser's crash report never asks for it, and a user's bundler must not see its imports of Node's modules. */
const withoutIced = virtualModule("iced-x86", "export default undefined;");

// Whatever is imported at first use, such as an architecture, becomes a chunk of its own.
rmSync(path("lib"), { recursive: true, force: true });
const library = { ...common, format: "esm", splitting: true, target: "es2023" };
await Promise.all([
  build({ ...library, entryPoints: [path("src/index.js")], outdir: path("lib/node"), platform: "node" }),
  build({
    ...library,
    entryPoints: [path("src/browser.js")],
    outdir: path("lib/browser"),
    plugins: [embeddedImages, withoutIced],
  }),
]);

// Only the declarations that the entries reach are shipped. `@internal` keeps an export out of them.
const declarations = new Set(["src/index.d.ts", "src/browser.d.ts"]);
for (const name of declarations) {
  const text = readFileSync(path(name), "utf8");
  for (const [, imported] of text.matchAll(/(?:from |import\()"(\.[^"]*)\.js"/g))
    declarations.add(posix.join(posix.dirname(name), `${imported}.d.ts`));
  mkdirSync(path(`lib/types/${posix.dirname(name)}`), { recursive: true });
  writeFileSync(path(`lib/types/${name}`), text);
}
