// The x87's stack as cdecl uses it: empty at a call, and with a float result alone on it at the return.
import { FloatEnvironment } from "../float/environment.js";
import { binary32, binary64, extended80, pack, quietNan, unpack } from "../float/format.js";
import { convert } from "../float/software.js";
import type { FloatStack, Register, RegisterAccess } from "../instruction-set.js";
import { TOP, TOP_SHIFT } from "./x87/words.js";

const scratch = new DataView(new ArrayBuffer(8));
const toNearest = new FloatEnvironment({ default: quietNan(true), choose: ([first]) => first });

export function floatStackOf(registers: readonly Register[]): FloatStack {
  const [st0, status, tags] = ["st0", "fstat", "ftag"].flatMap((wanted) =>
    registers.filter(({ name }) => name === wanted),
  );
  const topOf = (cpu: RegisterAccess): number => (Number(status.read(cpu)) & TOP) >> TOP_SHIFT;
  const tagOfTop = (cpu: RegisterAccess): bigint => 1n << BigInt(topOf(cpu));
  const moveTop = (cpu: RegisterAccess, by: number): void =>
    status.write(cpu, BigInt((Number(status.read(cpu)) & ~TOP) | (((topOf(cpu) + by) << TOP_SHIFT) & TOP)));

  return {
    clear: (cpu) => tags.write(cpu, 0n),

    push(cpu, value) {
      scratch.setFloat64(0, value);
      moveTop(cpu, -1);
      st0.write(cpu, pack(extended80, unpack(binary64, scratch.getBigUint64(0))));
      tags.write(cpu, tags.read(cpu) | tagOfTop(cpu));
    },

    pop(cpu, type) {
      // As `fstp` would give it, after a function that returns no float.
      if ((tags.read(cpu) & tagOfTop(cpu)) === 0n) return NaN;
      // A function may leave more precision than its type has, and that is rounded only once.
      const format = type === "f32" ? binary32 : binary64;
      scratch.setBigUint64(
        0,
        pack(format, convert(toNearest, format, unpack(extended80, st0.read(cpu)))),
        true,
      );
      tags.write(cpu, tags.read(cpu) & ~tagOfTop(cpu));
      moveTop(cpu, 1);
      return type === "f32" ? scratch.getFloat32(0, true) : scratch.getFloat64(0, true);
    },
  };
}
