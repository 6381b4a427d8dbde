; A VM entry can deliver an exception or an interrupt through the guest's IDT (26.5). This host
;   1. makes a fault up: the guest's RDMSR gets #GP;
;   2. intercepts the guest's #UD, and hands it back;
;   3. sends an interrupt, which has to wait until the guest has enabled interrupts.
;
; Put a breakpoint on the VMRESUME and Step Into it: you arrive in the guest's handler.

%include "boot64.inc"
%include "vmx.inc"

DEVICE_VECTOR equ 0x20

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

        ; An exception exits if its bit is set here. RDMSR exits since there are no MSR bitmaps.
        VMCS_WRITE EXCEPTION_BITMAP, 1 << VECTOR_UD
        VMCS_CONTROLS PRIMARY_CONTROLS, PRIMARY_HLT_EXITING

        vmlaunch
        jmp     vmx_failed

; ------------------------------------------------------------------------------------- The guest

; An interrupt gate (6.14.1), for a handler below 4 GiB.
%macro SET_GATE 2                       ; vector, handler
        mov     eax, %2
        mov     [idt + 16 * %1], ax
        mov     word [idt + 16 * %1 + 2], BOOT_CODE_SELECTOR
        mov     word [idt + 16 * %1 + 4], 0x8E00
        shr     eax, 16
        mov     [idt + 16 * %1 + 6], ax
%endmacro

guest:
        SET_GATE VECTOR_GP, on_general_protection
        SET_GATE VECTOR_UD, on_invalid_opcode
        SET_GATE DEVICE_VECTOR, on_device_interrupt
        lidt    [idt_pointer]

        mov     ecx, IA32_VMX_BASIC
        rdmsr                           ; 1
        ud2                             ; 2
        vmcall                          ; 3: asks for the interrupt
        PRINT   "guest: enabling interrupts", 10
        sti
        nop                             ; STI takes effect one instruction later.
        PRINT   "guest: back from the interrupt", 10
        hlt

on_general_protection:
        pop     rax
        PRINT   "guest: #GP with error code "
        PRINT_HEX rax
        PRINT   10
        add     qword [rsp], 2          ; A fault returns to its instruction. Skip the RDMSR.
        iretq

on_invalid_opcode:
        PRINT   "guest: #UD", 10
        add     qword [rsp], 2          ; Skip the UD2.
        iretq

on_device_interrupt:
        PRINT   "guest: interrupt 0x20", 10
        iretq

; -------------------------------------------------------------------------------------- The host

exit_handler:
        VMX_PUSH_REGS
        VMCS_READ rax, EXIT_REASON
        cmp     eax, EXIT_REASON_RDMSR
        je      refuse_msr
        cmp     eax, EXIT_REASON_EXCEPTION_OR_NMI
        je      reflect_exception
        cmp     eax, EXIT_REASON_VMCALL
        je      queue_interrupt
        cmp     eax, EXIT_REASON_INTERRUPT_WINDOW
        je      deliver_interrupt
        cmp     eax, EXIT_REASON_HLT
        jne     vmx_unexpected_exit
        PRINT   "host: the guest halted", 10
        call    vmx_off
        POWER_OFF

; Each VM exit clears the valid bit of ENTRY_INTERRUPTION_INFO, so an event is injected once.
resume:
        VMX_POP_REGS
        vmresume
        jmp     vmx_failed

; An instruction that faults has not run, so RIP is not moved on.
refuse_msr:
        PRINT   "host: RDMSR of "
        PRINT_HEX [rsp + vmx_regs.rcx]
        PRINT   ", injecting #GP", 10
        VMCS_WRITE ENTRY_ERROR_CODE, 0
        mov     eax, EVENT_VALID | EVENT_HARDWARE_EXCEPTION | EVENT_HAS_ERROR_CODE | VECTOR_GP
        VMCS_WRITE ENTRY_INTERRUPTION_INFO, rax
        jmp     resume

; An exit describes an event in nearly the format that an entry takes. Bit 12 is the difference:
; it may be set here, and must be clear there. #UD has no error code to copy.
reflect_exception:
        VMCS_READ rbx, EXIT_INTERRUPTION_INFO
        movzx   eax, bl
        PRINT   "host: exception "
        PRINT_DECIMAL rax
        PRINT   ", handing it back", 10
        and     ebx, EVENT_VALID | EVENT_HAS_ERROR_CODE | EVENT_TYPE_MASK | EVENT_VECTOR_MASK
        VMCS_WRITE ENTRY_INTERRUPTION_INFO, rbx
        jmp     resume

; To inject an interrupt while the guest has them off makes the entry fail (26.3.1.4).
; So ask for an exit at the first moment at which the guest can take one.
queue_interrupt:
        PRINT   "host: an interrupt is due, waiting for the window", 10
        VMCS_CONTROLS PRIMARY_CONTROLS, PRIMARY_HLT_EXITING | PRIMARY_INTERRUPT_WINDOW_EXITING
        call    vmx_skip_instruction
        jmp     resume

deliver_interrupt:
        PRINT   "host: the window is open, injecting the interrupt", 10
        VMCS_CONTROLS PRIMARY_CONTROLS, PRIMARY_HLT_EXITING
        VMCS_WRITE ENTRY_INTERRUPTION_INFO, EVENT_VALID | EVENT_EXTERNAL_INTERRUPT | DEVICE_VECTOR
        jmp     resume

section .data
idt_pointer:    dw 4096 - 1
                dq idt

section .bss align=4096
vmxon_region:   resb 4096
vmcs:           resb 4096
idt:            resb 4096
guest_stack:    resb 4096
guest_stack_top:
