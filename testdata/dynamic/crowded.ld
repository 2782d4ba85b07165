/* A read-only segment and a writable one in the same page. glibc refuses that of the first and the last. */
PHDRS {
  headers PT_LOAD FILEHDR PHDRS FLAGS(4);
  constants PT_LOAD FLAGS(4);
  variables PT_LOAD FLAGS(6);
  dynamic PT_DYNAMIC;
  stack PT_GNU_STACK FLAGS(6);
}
SECTIONS {
  . = SIZEOF_HEADERS;
  .note : { *(.note.gnu.*) } :headers
  . = 0x2000;
  .rodata : { *(.rodata*) } :constants
  .dynamic : { *(.dynamic) } :variables :dynamic
  .data : { *(.data*) } :variables
  .bss : { *(.bss*) }
}
