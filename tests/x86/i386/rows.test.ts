import { describeInMode } from "./modes.js";

describeInMode("i386 beside the host's CPU", "rows.test");
describeInMode("i386 beside qemu", "rows.test");
