// Runs jest with every case, and with the `*.long.test.ts` files. Arguments go to jest.
import { run } from "jest";

process.env.ELFHOST_LONG = "1";
await run(process.argv.slice(2));
