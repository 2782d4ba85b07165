/* A microcontroller's map: code and the data's first values in flash, and the data in a RAM of its own. */
ENTRY(_start)
SECTIONS {
    . = 0x40000000;
    .text : { KEEP(*(.text.start)) *(.text .text.* .rodata .rodata.* .srodata .srodata.*) . = ALIGN(8); }
    data_in_flash = .;
    .data 0x50000000 : AT(data_in_flash) { data_in_ram = .; *(.data .data.* .sdata .sdata.*) }
    .bss : { *(.sbss .sbss.* .bss .bss.* COMMON) }
    stack_top = ALIGN(16) + 0x10000;
}
