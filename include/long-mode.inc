; What a program finds at _start, with no boot header or after boot64.inc:
; 64-bit mode at privilege level 0, interrupts off, no IDT, and the structures below.
; RBX points to the Multiboot information. The other registers but RSP are zero.

%ifndef LONG_MODE_INC
%define LONG_MODE_INC

BOOT_STACK_BOTTOM  equ 0x53000
BOOT_STACK_TOP     equ 0x57000  ; RSP

; Each address of the first 4 GiB maps to itself, in 2 MiB pages, writable and open to user mode.
BOOT_PML4          equ 0x57000  ; CR3
BOOT_PDPT          equ 0x58000
BOOT_PD            equ 0x59000  ; Four page directories in a row

BOOT_GDT           equ 0x5D000
BOOT_GDT_LIMIT     equ 0x27
BOOT_CODE_SELECTOR equ 0x08     ; CS
BOOT_DATA_SELECTOR equ 0x10     ; SS, DS, ES, FS and GS
BOOT_TSS_SELECTOR  equ 0x18     ; TR

BOOT_TSS           equ 0x5D080
BOOT_TSS_LIMIT     equ 103

%endif
