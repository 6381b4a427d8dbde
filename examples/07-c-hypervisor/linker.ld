ENTRY(_start)

PHDRS {
  code PT_LOAD FLAGS(5);
  data PT_LOAD FLAGS(6);
}

SECTIONS {
  . = 1M;
  .text : { KEEP(*(.multiboot)) *(.text .text.*) } :code
  .rodata : { *(.rodata .rodata.*) } :code
  .eh_frame : { *(.eh_frame) } :code

  . = ALIGN(4K);
  .data : { *(.data .data.*) } :data
  .bss : { *(.bss .bss.*) *(COMMON) } :data

  /DISCARD/ : { *(.comment) *(.note .note.*) }
}
