import { RUNS_BEFORE_TRANSLATION } from "../../cpu/jit/translator.js";
import { RSP } from "../../cpu/x86/slots.js";
import { describeWith } from "../support/toolchain.js";
import { assemble } from "./assemble.js";
import { expectAgreement, oracleTools, QuickRandom, READ_ONLY, State } from "./oracle.js";

// Each piece runs r8 times. rdi points at the code to change in its last r9 rounds, and at the stack before that, so
// the code can be hot, and translated, when it first changes. r10 sums what the changed code gives.
const pieces = {
  "a store changes the next instruction's immediate": `
    mov [rdi + 1], r8d
    target: mov edx, 7`,
  "a store of one byte changes the next opcode": `
    mov edx, 5
    mov eax, r8d
    and eax, 1
    imul eax, 0x28
    inc eax
    mov [rdi], al
    target: add edx, eax`,
  "a store changes the lengths of the next instructions": `
    mov edx, 1
    mov eax, 0x9005c283
    mov ecx, 0xc2ffc2ff
    test r8b, 1
    cmovz eax, ecx
    mov [rdi], eax
    target: .byte 0x90, 0x90, 0x90, 0x90`,
  "a change that also sets flags happens once": `
    stc
    adc dword ptr [rdi + 1], 3
    target: mov edx, 0xfffffff0
    adc edx, 0`,
  "an exchange changes the next instruction": `
    mov eax, r8d
    xchg [rdi + 1], eax
    target: mov edx, 7
    lea edx, [rdx + 2 * rax]`,
  "a push changes the next instruction": `
    mov rbx, rsp
    lea rsp, [rdi + 10]
    push r8
    target: movabs rdx, 7
    mov rsp, rbx`,
  "a store changes an earlier instruction of the loop": `
    target: mov edx, 7
    mov [rdi + 1], r8d`,
  "a store changes the block's own jump": `
    mov edx, 1
    mov eax, r8d
    and eax, 2
    mov [rdi + 1], al
    target: jmp 1f
    1: inc edx`,
  "a function changes the code that it returns to": `
    jmp 2f
    1: mov [rdi + 1], r8d
    ret
    2: call 1b
    target: mov edx, 7`,
  "REP STOS fills the next instructions": `
    mov edx, 1
    mov eax, 0xc2ff
    mov ecx, 0xcaff
    test r8b, 1
    cmovz eax, ecx
    mov ecx, 20
    rep stosw
    target: .fill 40, 1, 0x90`,
  "REP STOS fills them backwards": `
    mov edx, 1
    mov eax, 0xc2ff
    mov ecx, 20
    add rdi, 38
    std
    rep stosw
    cld
    target: .fill 40, 1, 0x90`,
  "REP MOVS copies over the next instructions": `
    mov byte ptr [rsp - 16], 0xba
    mov [rsp - 15], r8d
    lea rsi, [rsp - 16]
    mov ecx, 5
    rep movsb
    target: .fill 5, 1, 0x90`,
  "REP STOS fills code across a page boundary": `
    mov edx, 1
    mov eax, 0xc2ff
    mov ecx, 20
    jmp 1f
    .org 2048 - 20
    1: rep stosw
    target: .fill 40, 1, 0x90`,
};

const loop = (piece: string) => `
  xor r10d, r10d
  again: lea rdi, [rip + target]
  lea rax, [rsp - 4000]
  cmp r8, r9
  cmova rdi, rax
  ${piece}
  lea r10, [r10 + 2 * r10]
  add r10, rdx
  dec r8
  jnz again`;

const [R8, R9] = [8, 9];

function start(rounds: number, changingRounds: number) {
  const state = State.random(new QuickRandom("self-modifying"));
  state.setGpr(RSP, READ_ONLY - 64);
  state.setGpr(R8, rounds);
  state.setGpr(R9, changingRounds);
  return state;
}

describeWith(oracleTools, "code that rewrites itself runs as on the real CPU, cold and hot", () => {
  test.each(Object.keys(pieces))("%s", (name) => {
    const starts = [start(1, 1), start(4, 4), start(RUNS_BEFORE_TRANSLATION + 500, 3)];
    const trial = { name, code: assemble(loop(pieces[name])), starts, writable: true };
    expect(expectAgreement([trial], ["interpreter", "jit", "auto"])).toEqual({ end: starts.length });
  });
});
