/* A flat image that starts with `run`, for the address that compiled-c.asm copies it to. */
OUTPUT_FORMAT(binary)
SECTIONS {
  . = 0x400000;
  .text : { *(.text.entry) *(.text*) }
  .data : { *(.rodata*) *(.data*) }
  .bss : { *(.bss*) }
  /DISCARD/ : { *(*) }
}
