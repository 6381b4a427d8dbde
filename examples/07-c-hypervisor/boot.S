// From a Multiboot loader to host_main(), in 64-bit mode with the first GiB mapped to itself.
#include "boot.h"

#define MULTIBOOT_MAGIC 0x1BADB002
#define PAGE_TABLE 0x03                 /* Present, writable */
#define LARGE_PAGE 0x83
#define CR0_PG_WP_NE_ET_MP_PE 0x80010033
#define CR4_PAE 0x20
#define IA32_EFER 0xC0000080
#define EFER_LME 0x100

        .intel_syntax noprefix

        .section .multiboot, "a"
        .balign 4
        .long MULTIBOOT_MAGIC, 0, -MULTIBOOT_MAGIC

        .text
        .code32
        .globl _start
_start:
        mov     al, 0xFF                // Mask both PICs: the firmware leaves its timer running.
        out     0x21, al
        out     0xA1, al

        mov     eax, offset boot_tss    // A descriptor holds its base in pieces.
        mov     [tss_descriptor + 2], ax
        shr     eax, 16
        mov     [tss_descriptor + 4], al
        mov     [tss_descriptor + 7], ah
        lgdt    [gdt_pointer]
        lidt    [no_idt]

        mov     eax, CR4_PAE
        mov     cr4, eax
        mov     eax, offset pml4
        mov     cr3, eax
        mov     ecx, IA32_EFER
        rdmsr
        or      eax, EFER_LME
        wrmsr
        mov     eax, CR0_PG_WP_NE_ET_MP_PE
        mov     cr0, eax
        .att_syntax
        ljmp    $CODE_SELECTOR, $long_mode
        .intel_syntax noprefix

        .code64
long_mode:
        .cfi_startproc
        .cfi_undefined rip              // The call stack ends here.
        mov     eax, DATA_SELECTOR
        mov     ss, eax
        mov     ds, eax
        mov     es, eax
        mov     fs, eax
        mov     gs, eax
        mov     eax, TSS_SELECTOR
        ltr     ax
        mov     esp, offset stack_top
        xor     ebp, ebp
        cld
        call    host_main
        ud2
        .cfi_endproc

        .data
        .balign PAGE_SIZE
pml4:
        .quad pdpt + PAGE_TABLE
        .fill 511, 8
pdpt:
        .quad page_directory + PAGE_TABLE
        .fill 511, 8
page_directory:
        .set .Lpage, 0
        .rept 512
        .quad .Lpage + LARGE_PAGE
        .set .Lpage, .Lpage + 0x200000
        .endr

gdt:
        .quad 0
        .quad 0x00AF9B000000FFFF        // 64-bit code
        .quad 0x00CF93000000FFFF        // Data
tss_descriptor:
        .quad 0x0000890000000000 + TSS_SIZE - 1, 0
gdt_pointer:
        .word gdt_pointer - gdt - 1
        .long gdt
no_idt:
        .word 0
        .long 0

        .bss
        .balign 16
        .skip 4 * PAGE_SIZE
stack_top:
        .globl boot_tss
boot_tss:
        .skip TSS_SIZE
