// Pushes and pops registers, and keeps the unwind table in step.

.macro save registers:vararg
  .irp register, \registers
  push %\register
  .cfi_adjust_cfa_offset __SIZEOF_POINTER__
  .endr
.endm

.macro restore registers:vararg
  .irp register, \registers
  pop %\register
  .cfi_adjust_cfa_offset -__SIZEOF_POINTER__
  .endr
.endm
