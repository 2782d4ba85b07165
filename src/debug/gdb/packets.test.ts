import fc from "fast-check";
import { decodeBinary, encodeBinary, frame, PACKET_SIZE, PacketReader, Refusal } from "./packets.js";

const seeded = { seed: 6, numRuns: 300 };
const read = (text: string) => new PacketReader().read(Buffer.from(text, "latin1"));
/** Mostly bytes that mean something to the framing. */
const bytes = fc
  .array(fc.oneof(fc.constantFrom(...Buffer.from("$#}*+-\x03a0")), fc.nat(255)), { maxLength: 60 })
  .map((values) => Uint8Array.from(values));

test("reads packets as gdb sends them", () => {
  expect(read("+$QStartNoAckMode#b0\x03-$g#67")).toEqual([
    { kind: "packet", payload: "QStartNoAckMode" },
    { kind: "interrupt" },
    { kind: "resend" },
    { kind: "packet", payload: "g" },
  ]);
});

test("a wrong checksum, an overlong packet and a cut escape are errors", () => {
  expect(read("$g#68$g#zz")).toEqual([{ kind: "damaged" }, { kind: "damaged" }]);
  expect(new PacketReader().read(frame("0".repeat(PACKET_SIZE + 16)))).toEqual([{ kind: "damaged" }]);
  expect(() => decodeBinary("a}")).toThrow(Refusal);
});

test("any data arrives whole after any noise, wherever the stream is cut", () => {
  fc.assert(
    fc.property(bytes, bytes, fc.nat(), (noise, data, place) => {
      const stream = Buffer.concat([noise, frame(encodeBinary(data))]);
      const at = place % stream.length;
      const reader = new PacketReader();
      const messages = [...reader.read(stream.subarray(0, at)), ...reader.read(stream.subarray(at))];
      expect(messages).toEqual(new PacketReader().read(stream));
      expect(decodeBinary(messages.at(-1).payload)).toEqual(data);
    }),
    seeded,
  );
});
