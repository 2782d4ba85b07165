// Loaded before elfhost, this makes Linux look like a Unix that has no /proc, as macOS is.
const fs = process.getBuiltinModule("node:fs");

Object.defineProperty(process, "platform", { value: "darwin" });

for (const [name, original] of Object.entries(fs)) {
  if (!name.endsWith("Sync")) continue;
  const hiding = (path, ...rest) =>
    original(/^\/proc(\/|$)/.test(String(path)) ? `/there-is-no${path}` : path, ...rest);
  fs[name] = Object.assign(hiding, original);
}
process.getBuiltinModule("node:module").syncBuiltinESMExports();
