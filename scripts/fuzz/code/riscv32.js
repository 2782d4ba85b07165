import { riscv32 } from "../../../dist/cpu/riscv/index.js";
import { kitOf } from "./riscv.js";

export default kitOf(riscv32);
