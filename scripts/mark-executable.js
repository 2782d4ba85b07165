// tsc writes plain files, and the `bin` has to run straight from a checkout.
import { chmodSync } from "node:fs";

chmodSync(new URL("../dist/src/cli/main.js", import.meta.url), 0o755);
