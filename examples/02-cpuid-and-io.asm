; The host decides what machine its guest sees. This one answers CPUID with a processor that has
; no VMX but has a hypervisor, and emulates a serial port that does not exist.
;
; Try Step Over (F10) on the guest's IN: the whole exit runs, and AL has the host's answer.
;
; From here on, boot64.inc makes each example bootable on a real PC, and vmx.inc does the routine
; steps that the first example showed.

%include "boot64.inc"
%include "vmx.inc"

CPUID_HYPERVISOR_LEAF equ 0x40000000    ; Processors leave this leaf to hypervisors.

SERIAL_DATA   equ 0x2F8                 ; COM2
SERIAL_STATUS equ SERIAL_DATA + 5
SERIAL_READY  equ 1 << 5

default rel

_start:
        mov     edi, vmxon_region
        call    vmx_on
        mov     edi, vmcs
        call    vmx_new_vmcs
        call    vmx_fill_vmcs
        VMCS_WRITE HOST_RIP, exit_handler
        VMCS_WRITE HOST_RSP, rsp
        VMCS_WRITE GUEST_RIP, guest
        VMCS_WRITE GUEST_RSP, guest_stack_top

        ; The I/O bitmaps have a bit for each port (24.6.4). Only these eight exit.
        mov     byte [io_bitmaps + SERIAL_DATA / 8], 0xFF
        VMCS_WRITE IO_BITMAP_A, io_bitmaps
        VMCS_WRITE IO_BITMAP_B, io_bitmaps + 4096
        VMCS_CONTROLS PRIMARY_CONTROLS, PRIMARY_USE_IO_BITMAPS | PRIMARY_HLT_EXITING

        vmlaunch
        jmp     vmx_failed

; ------------------------------------------------------------------------------------- The guest

guest:
        mov     eax, 1
        cpuid
        mov     esi, has_vmx
        test    ecx, CPUID_1_ECX_VMX
        jnz     .report
        mov     esi, has_no_vmx
.report:
        call    serial_write
        test    ecx, CPUID_1_ECX_HYPERVISOR
        jz      .done

        mov     eax, CPUID_HYPERVISOR_LEAF
        cpuid
        mov     [runs_under.name], ebx
        mov     [runs_under.name + 4], ecx
        mov     [runs_under.name + 8], edx
        mov     esi, runs_under
        call    serial_write
.done:
        hlt

; A driver like any for a real serial port. RSI is text that ends with a zero.
serial_write:
        mov     dx, SERIAL_STATUS
.wait:  in      al, dx
        test    al, SERIAL_READY
        jz      .wait
        lodsb
        mov     dx, SERIAL_DATA
        out     dx, al
        cmp     byte [rsi], 0
        jne     serial_write
        ret

; -------------------------------------------------------------------------------------- The host

exit_handler:
        VMX_PUSH_REGS
        mov     rbp, rsp                ; What we change at [rbp + vmx_regs.*], the guest gets.
        VMCS_READ rax, EXIT_REASON
        cmp     eax, EXIT_REASON_CPUID
        je      emulate_cpuid
        cmp     eax, EXIT_REASON_IO_INSTRUCTION
        je      emulate_io
        cmp     eax, EXIT_REASON_HLT
        jne     vmx_unexpected_exit
        PRINT   "host: the guest halted", 10
        call    vmx_off
        POWER_OFF

resume:
        call    vmx_skip_instruction
        VMX_POP_REGS
        vmresume
        jmp     vmx_failed

; Asks the real processor, and edits its answer.
emulate_cpuid:
        mov     esi, [rbp + vmx_regs.rax]
        PRINT   "host: CPUID leaf "
        PRINT_HEX rsi
        PRINT   10
        mov     eax, esi
        mov     ecx, [rbp + vmx_regs.rcx]
        cpuid
        cmp     esi, 1
        je      .features
        cmp     esi, CPUID_HYPERVISOR_LEAF
        jne     .answer
        mov     eax, CPUID_HYPERVISOR_LEAF      ; The last such leaf, and then our name
        mov     ebx, "Exam"
        mov     ecx, "pleV"
        mov     edx, "isor"
        jmp     .answer
.features:
        and     ecx, ~CPUID_1_ECX_VMX
        or      ecx, CPUID_1_ECX_HYPERVISOR
.answer:
        mov     [rbp + vmx_regs.rax], rax
        mov     [rbp + vmx_regs.rbx], rbx
        mov     [rbp + vmx_regs.rcx], rcx
        mov     [rbp + vmx_regs.rdx], rdx
        jmp     resume

; The exit qualification gives the port, the size and the direction (table 27-5).
emulate_io:
        VMCS_READ rcx, EXIT_QUALIFICATION
        test    ecx, IO_EXIT_STRING | IO_EXIT_SIZE_MASK
        jnz     vmx_unexpected_exit     ; Our device takes single bytes.
        mov     edx, ecx
        shr     edx, IO_EXIT_PORT_SHIFT
        test    ecx, IO_EXIT_IN
        jz      .out

        mov     al, 0
        cmp     edx, SERIAL_STATUS
        jne     .in
        mov     al, SERIAL_READY
.in:
        mov     [rbp + vmx_regs.rax], al        ; IN AL leaves the rest of RAX alone.
        jmp     resume

.out:
        cmp     edx, SERIAL_DATA
        jne     resume
        cmp     byte [last_sent], 10
        jne     .send
        PRINT   "guest's serial port: "
.send:
        mov     al, [rbp + vmx_regs.rax]
        mov     [last_sent], al
        out     PRINT_PORT, al
        jmp     resume

section .data
last_sent:      db 10
has_vmx:        db "my processor has VMX", 10, 0
has_no_vmx:     db "my processor has no VMX", 10, 0
runs_under:     db "I run under "
.name:          db "????????????", 10, 0

section .bss align=4096
vmxon_region:   resb 4096
vmcs:           resb 4096
io_bitmaps:     resb 2 * 4096
guest_stack:    resb 4096
guest_stack_top:
