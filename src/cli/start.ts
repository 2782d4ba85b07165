#!/usr/bin/env node
// The `bin`. It is kept small, because Node compiles it afresh at each start.
import { Chunks } from "./chunks.js";

// Exit at once: a guest that was stopped at a limit may still be waiting for something.
void new Chunks(__dirname).main(process.argv.slice(2)).then(process.exit);
