// Makes the `bin`: the command line as one CommonJS file, since Node takes longer to load some 200 ES modules than
// elfhost takes to run a small program. It lies as deep in dist/ as the modules that find files by their own URL.
import { buildSync } from "esbuild";
import { chmodSync } from "node:fs";
import { fileURLToPath } from "node:url";

const path = (name) => fileURLToPath(new URL(`../dist/src/cli/${name}`, import.meta.url));

buildSync({
  entryPoints: [path("main.js")],
  outfile: path("elfhost.cjs"),
  bundle: true,
  packages: "external",
  platform: "node",
  format: "cjs",
  define: { "import.meta.url": "moduleUrl" },
  banner: { js: `"use strict"; const moduleUrl = require("node:url").pathToFileURL(__filename);` },
});
chmodSync(path("elfhost.cjs"), 0o755);
