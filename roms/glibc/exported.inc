// Brackets a function that the host looks up by name.

#include "../ld/function.inc"

.macro exported name
  .globl \name
  .type \name, @function
\name:
  .cfi_startproc
.endm
