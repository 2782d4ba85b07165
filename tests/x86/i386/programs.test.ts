import { describeInMode } from "./modes.js";

describeInMode("i386 beside qemu", "programs.test");
