// A RISC-V function that reaches its counter through a TLS descriptor, by the psABI's sequence. The assembler does
// not know descriptors, so the test makes one of this pair of GOT words. It returns the counter, or -1 if the
// descriptor's function has changed a register.

#define TEMPORARIES t1, t2, t3, t4, t5, t6, a2, a3, a4, a5, a6, a7

  .text
  .globl count
  .type count, @function
count:
  .irp register, TEMPORARIES
  li \register, 1234
  .endr
  fmv.d.x fa3, t1
  la.tls.gd a0, counter
  ld a1, 0(a0)
  jalr t0, a1
  add a1, a0, tp
  fmv.x.d t0, fa3
  li a0, 1234
  .irp register, t0, TEMPORARIES
  bne a0, \register, 1f
  .endr
  lw a0, 0(a1)
  addi t0, a0, 1
  sw t0, 0(a1)
  ret
1:
  li a0, -1
  ret

  .section .tdata, "awT", @progbits
  .balign 4
  .zero PADDING
  .globl counter
  .type counter, @tls_object
counter:
  .word 7

  .section .note.GNU-stack, "", @progbits
