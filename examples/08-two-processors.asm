; The host starts a second processor, and moves a running guest to it. Each processor has its own
; VMX operation and its own current VMCS. A VMCS may be active on only one of them, so the first
; lets go of it with VMCLEAR before the second takes it with VMPTRLD (24.11.1).
;
; Try a breakpoint on the guest's VMCALL, and see in Call Stack which processor stops there.
; Then take the VMCLEAR out of `hand_over`, and read the warning.

%include "boot64.inc"
%include "vmx.inc"

VMX_DEBUGGER_CPUS equ 2                 ; Asks the emulator for two, as --cpus 2 does.

START_PAGE   equ 0x8000                 ; A processor starts in real mode, so below 1 MiB.
APIC_ICR     equ 0xFEE00300             ; A write here sends an IPI (10.6.1).
ICR_INIT     equ 5 << 8 | 1 << 14
ICR_START_UP equ 6 << 8 | 1 << 14
ICR_TO_OTHERS equ 3 << 18

MOVE_AT equ 2
STOP_AT equ 4

default rel

; ---------------------------------------------------------------------------- The first processor

_start:
        call    start_second_processor
        mov     edi, first_vmxon_region
        call    vmx_on
        mov     edi, vmcs
        call    vmx_new_vmcs
        call    vmx_fill_vmcs
        VMCS_WRITE HOST_RIP, exit_handler
        VMCS_WRITE HOST_RSP, rsp
        VMCS_WRITE GUEST_RIP, guest
        VMCS_WRITE GUEST_RSP, guest_stack_top
        vmlaunch
        jmp     vmx_failed

; INIT makes the others wait for a start-up IPI, whose vector is the page to start in (8.4.4.1).
start_second_processor:
        mov     esi, start_up
        mov     edi, START_PAGE
        mov     ecx, start_up.end - start_up
        rep movsb

        mov     edi, APIC_ICR
        mov     dword [rdi], ICR_TO_OTHERS | ICR_INIT
        mov     ecx, 10000
        call    wait_microseconds
        mov     dword [rdi], ICR_TO_OTHERS | ICR_START_UP | START_PAGE >> 12
        mov     ecx, 200
        call    wait_microseconds
        mov     dword [rdi], ICR_TO_OTHERS | ICR_START_UP | START_PAGE >> 12    ; In case of loss
        mov     ecx, 10000
        call    wait_microseconds

        cmp     dword [second_is_up], 0
        je      .alone
        ret
.alone:
        PRINT   "No second processor has started. This example needs two: give vmx run", 10
        PRINT   '--cpus 2, or put "cpus": 2 in launch.json.', 10
        POWER_OFF 1

; On a PC, a write to port 0x80 takes about one. ECX is their number.
wait_microseconds:
        out     0x80, al
        loop    wait_microseconds
        ret

; --------------------------------------------------------------------------- The second processor

; This runs as a copy in START_PAGE, with CS at its first byte. It goes straight to 64-bit mode.
bits 16
start_up:
        o32 lgdt [cs:.gdt_pointer - start_up]
        mov     eax, CR4_PAE | CR4_OSFXSR | CR4_OSXMMEXCPT
        mov     cr4, eax
        mov     eax, BOOT_PML4
        mov     cr3, eax
        mov     ecx, IA32_EFER
        mov     eax, EFER_LME
        xor     edx, edx
        wrmsr
        mov     eax, CR0_PG | CR0_WP | CR0_NE | CR0_ET | CR0_MP | CR0_PE
        mov     cr0, eax
        jmp     dword BOOT_CODE_SELECTOR:second_processor
.gdt_pointer:
        dw      BOOT_GDT_LIMIT
        dd      second_gdt
.end:

bits 64
second_processor:
        ; All the others come here. LOCK makes sure that only one of them finds the bit clear.
        lock bts dword [second_is_up], 0
        jc      halt

        mov     eax, BOOT_DATA_SELECTOR
        mov     ss, eax
        mov     ds, eax
        mov     es, eax
        mov     esp, second_stack_top
        mov     eax, second_tss         ; Its descriptor takes the address in pieces (7.2.3).
        mov     [second_gdt.tss + 2], ax
        shr     eax, 16
        mov     [second_gdt.tss + 4], al
        mov     [second_gdt.tss + 7], ah
        mov     eax, BOOT_TSS_SELECTOR
        ltr     ax
        mov     edi, second_vmxon_region
        call    vmx_on

.wait:  pause
        mov     rbp, [moving_registers]
        test    rbp, rbp
        jz      .wait

        vmptrld [vmcs_address]
        jbe     vmx_failed
        ; The guest state has come along. But the host state still describes the first processor.
        call    vmx_fill_host
        VMCS_WRITE HOST_RSP, rsp
        call    print_processor
        PRINT   "takes the guest over", 10

        sub     rsp, vmx_regs_size
        mov     rsi, rbp
        mov     rdi, rsp
        mov     ecx, vmx_regs_size
        rep movsb
        VMX_POP_REGS
        vmlaunch                        ; VMCLEAR has made the VMCS clear, so VMRESUME would fail.
        jmp     vmx_failed

; ------------------------------------------------------------------------------------- The guest

; It counts, and never learns that it has moved.
guest:
        xor     ebx, ebx
.next:  inc     ebx
        vmcall
        jmp     .next

; ---------------------------------------------------------------------- The host, on either one

exit_handler:
        VMX_PUSH_REGS
        mov     rbp, rsp
        VMCS_READ rax, EXIT_REASON
        cmp     eax, EXIT_REASON_VMCALL
        jne     vmx_unexpected_exit
        call    vmx_skip_instruction
        call    print_processor
        PRINT   "runs the guest, which has counted to "
        PRINT_DECIMAL [rbp + vmx_regs.rbx]
        PRINT   10
        cmp     qword [rbp + vmx_regs.rbx], MOVE_AT
        je      hand_over
        cmp     qword [rbp + vmx_regs.rbx], STOP_AT
        je      finish
        VMX_POP_REGS
        vmresume
        jmp     vmx_failed

hand_over:
        call    print_processor
        PRINT   "lets the guest go", 10
        vmclear [vmcs_address]          ; Writes what this processor holds of the VMCS to memory.
        mov     [moving_registers], rbp ; No VMCS holds the general registers.
halt:
        hlt
        jmp     halt

finish:
        call    vmx_off
        POWER_OFF

; A processor knows itself by its APIC ID.
print_processor:
        mov     eax, 1
        cpuid
        shr     ebx, 24
        PRINT   "processor "
        PRINT_DECIMAL rbx
        PRINT   " "
        ret

section .data
vmcs_address:           dq vmcs
moving_registers:       dq 0
second_is_up:           dd 0

; A TSS is busy on the processor that loaded it, so each needs its own.
        align 8
second_gdt:
        dq      0
        dq      0x00AF9B000000FFFF      ; 64-bit code
        dq      0x00CF93000000FFFF      ; Data
.tss:   dq      0x89 << 40 | BOOT_TSS_LIMIT, 0

section .bss align=4096
first_vmxon_region:     resb 4096
second_vmxon_region:    resb 4096
vmcs:                   resb 4096
guest_stack:            resb 4096
guest_stack_top:
second_stack:           resb 4096
second_stack_top:
second_tss:             resb BOOT_TSS_LIMIT + 1
