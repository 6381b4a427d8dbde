; Makes a 64-bit program bootable by GRUB, and so on a real PC and in Bochs.
;
; Include it before any code or data. It adds a Multiboot header, loads the program at 1 MiB, has
; .bss cleared, and jumps to _start in the state that long-mode.inc describes. All of its names
; begin with BOOT_ or boot64.

%ifndef BOOT64_INC
%define BOOT64_INC

%include "long-mode.inc"

org 0x100000

section .bss
section .boot64_end nobits              ; Named after .bss, so it marks the end of that.
boot64.end:

section .text
bits 32

boot64:
.MAGIC          equ 0x1BADB002
.FLAGS          equ 1 << 0 | 1 << 1 | 1 << 16   ; Aligned modules, memory map, address fields
.TABLE          equ 0x07                        ; Present, writable, user
.LARGE_PAGE     equ 0x87
.IA32_EFER      equ 0xC0000080

        align 4
.header:
        dd .MAGIC, .FLAGS, -(.MAGIC + .FLAGS)
        dd .header                      ; header_addr
        dd $$                           ; load_addr
        dd 0                            ; load_end_addr: the whole file
        dd boot64.end                   ; bss_end_addr
        dd .entry                       ; entry_addr

.entry:
        mov     esp, BOOT_STACK_TOP
        cld
        mov     al, 0xFF                ; Mask both PICs: the firmware leaves its timer running.
        out     0x21, al
        out     0xA1, al

        mov     edi, BOOT_PML4          ; Clear the page tables, the GDT and the TSS.
        mov     ecx, (BOOT_TSS + BOOT_TSS_LIMIT + 1 - BOOT_PML4) / 4
        xor     eax, eax
        rep stosd

        mov     dword [BOOT_PML4], BOOT_PDPT | .TABLE
%assign BOOT64_GIB 0
%rep 4
        mov     dword [BOOT_PDPT + 8 * BOOT64_GIB], (BOOT_PD + 0x1000 * BOOT64_GIB) | .TABLE
%assign BOOT64_GIB BOOT64_GIB + 1
%endrep
%undef BOOT64_GIB
        mov     edi, BOOT_PD
        mov     eax, .LARGE_PAGE
.map:
        mov     [edi], eax
        add     edi, 8
        add     eax, 2 << 20
        jnc     .map                    ; The address wraps at 4 GiB.

        mov     esi, .gdt
        mov     edi, BOOT_GDT
        mov     ecx, BOOT_GDT_LIMIT + 1
        rep movsb
        mov     word [BOOT_TSS + 102], BOOT_TSS_LIMIT + 1       ; No I/O permission map
        lgdt    [.gdt_pointer]
        lidt    [.no_idt]

        mov     eax, 1 << 5 | 1 << 9 | 1 << 10                  ; PAE, OSFXSR, OSXMMEXCPT
        mov     cr4, eax
        mov     eax, BOOT_PML4
        mov     cr3, eax
        mov     ecx, .IA32_EFER
        mov     eax, 1 << 8                                     ; LME
        xor     edx, edx
        wrmsr
        mov     eax, 0x80010033                                 ; PG, WP, NE, ET, MP, PE
        mov     cr0, eax
        jmp     BOOT_CODE_SELECTOR:.long_mode

        align 8
.gdt:
        dq 0
        dq 0x00AF9B000000FFFF                                   ; 64-bit code
        dq 0x00CF93000000FFFF                                   ; Data
        dq 0x89 << 40 | BOOT_TSS << 16 | BOOT_TSS_LIMIT, 0      ; TSS
.gdt_pointer:
        dw BOOT_GDT_LIMIT
        dd BOOT_GDT
.no_idt:
        dw 0
        dd 0

bits 64
.long_mode:
        mov     eax, BOOT_DATA_SELECTOR
        mov     ss, eax
        mov     ds, eax
        mov     es, eax
        mov     fs, eax
        mov     gs, eax
        mov     eax, BOOT_TSS_SELECTOR
        ltr     ax
        xor     eax, eax
        lldt    ax

        ; The change of mode leaves the upper halves and R8 to R15 undefined.
        mov     esp, BOOT_STACK_TOP
        mov     ebx, ebx
        xor     ecx, ecx
        xor     edx, edx
        xor     ebp, ebp
        xor     esi, esi
        xor     edi, edi
        xor     r8d, r8d
        xor     r9d, r9d
        xor     r10d, r10d
        xor     r11d, r11d
        xor     r12d, r12d
        xor     r13d, r13d
        xor     r14d, r14d
        xor     r15d, r15d
        push    2                       ; RFLAGS with only its fixed bit
        popfq
        jmp     _start

%endif
