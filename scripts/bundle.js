// Bundles what tsc has built, since Node takes longer to load some 200 ES modules than elfhost takes to run a small
// program.
import { build } from "esbuild";
import { chmodSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { images } from "../roms/images.js";

const path = (name) => fileURLToPath(new URL(`../dist/${name}`, import.meta.url));

const embeddedImages = {
  name: "images",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^#images$/ }, () => ({ path: "images", namespace: "images" }));
    onLoad({ filter: /./, namespace: "images" }, () => ({
      contents: `export const images = ${JSON.stringify(images)};`,
    }));
  },
};
const common = { bundle: true, packages: "external", plugins: [embeddedImages], logLevel: "warning" };

// The `bin` is one CommonJS file, which starts fastest. It lies as deep as the modules that find files by their URL.
const command = path("src/cli/elfhost.cjs");
await build({
  ...common,
  entryPoints: [path("src/cli/main.js")],
  outfile: command,
  platform: "node",
  format: "cjs",
  define: { "import.meta.url": "moduleUrl" },
  banner: { js: `"use strict"; const moduleUrl = require("node:url").pathToFileURL(__filename);` },
});
chmodSync(command, 0o755);

// The two entries share their chunks, so there is one ElfhostError. What is imported at first use stays so.
rmSync(path("lib"), { recursive: true, force: true });
await build({
  ...common,
  entryPoints: [path("src/index.js"), path("src/browser.js")],
  outdir: path("lib"),
  platform: "neutral",
  external: ["node:*"],
  format: "esm",
  splitting: true,
});
