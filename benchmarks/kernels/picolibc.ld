/* Adds nothing to the default script. */
SECTIONS {} INSERT AFTER .bss;
