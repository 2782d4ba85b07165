// npm runs this before it packs, and when it installs from a git URL. Neither has a build of its own.
import { execSync } from "node:child_process";
import { existsSync } from "node:fs";

// After `npm ci` comes `npm run build`, and `npx elfhost` in the checkout is to start at once.
const command = process.env.npm_command;
const isNeedless = command === "ci" || (command === "exec" && existsSync("dist/lib"));
if (!isNeedless) execSync("npm run --silent build", { stdio: ["ignore", 2, 2] });
