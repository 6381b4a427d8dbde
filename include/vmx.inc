; The routine parts of a 64-bit hypervisor whose memory is mapped to itself.
; examples/01-first-guest.asm does the same steps in the open.
;
; Every VMX instruction here is checked: a failure is printed and ends the run with status 1.
; A routine may change RAX, RCX, RDX, RSI and RDI.
; This file holds code, and leaves the assembler in section .text with "bits 64".

%ifndef VMX_INC
%define VMX_INC

%include "x86.inc"
%include "vmcs-fields.inc"
%include "vmx-controls.inc"
%include "vmx-bits.inc"
%include "exit-reasons.inc"
%include "print.inc"
%include "power-off.inc"

; VMCS_READ register, field. The register has 64 bits.
%macro VMCS_READ 2
        mov     %1, %2
        vmread  %1, %1
        jbe     vmx_failed
%endmacro

; VMCS_WRITE field, value. The value is whatever MOV can put in RAX. Changes RAX and RDX.
%macro VMCS_WRITE 2
%ifnidni %2, rax
        mov     rax, %2
%endif
        mov     edx, %1
        vmwrite rdx, rax
        jbe     vmx_failed
%endmacro

; VMCS_CONTROLS field, controls. Sets one of the five fields of controls to these, and to the bits
; that the processor needs set. Stops if it lacks one. Changes what a routine may change.
%macro VMCS_CONTROLS 2
        mov     esi, %2
        mov     edi, %1
%if %1 == PIN_CONTROLS
        mov     ecx, IA32_VMX_PINBASED_CTLS
%elif %1 == PRIMARY_CONTROLS
        mov     ecx, IA32_VMX_PROCBASED_CTLS
%elif %1 == SECONDARY_CONTROLS
        mov     ecx, IA32_VMX_PROCBASED_CTLS2
%elif %1 == EXIT_CONTROLS
        mov     ecx, IA32_VMX_EXIT_CTLS
%elif %1 == ENTRY_CONTROLS
        mov     ecx, IA32_VMX_ENTRY_CTLS
%else
%error "VMCS_CONTROLS needs one of the five fields of controls, such as PIN_CONTROLS"
%endif
        call    vmx_write_controls
%endmacro

; VMCS_GUEST_SEGMENT register, selector, base, limit, access rights. Changes RAX and RDX.
%macro VMCS_GUEST_SEGMENT 5
        VMCS_WRITE GUEST_%1_SELECTOR, %2
        VMCS_WRITE GUEST_%1_BASE, %3
        VMCS_WRITE GUEST_%1_LIMIT, %4
        VMCS_WRITE GUEST_%1_ACCESS_RIGHTS, %5
%endmacro

; An exit leaves the guest's values in the general registers. After VMX_PUSH_REGS they are at
; [rsp + vmx_regs.rax] and so on, in the order in which exit qualifications number them.
struc vmx_regs
.rax:   resq 1
.rcx:   resq 1
.rdx:   resq 1
.rbx:   resq 1
        resq 1                          ; The guest's RSP is in the VMCS.
.rbp:   resq 1
.rsi:   resq 1
.rdi:   resq 1
.r8:    resq 1
.r9:    resq 1
.r10:   resq 1
.r11:   resq 1
.r12:   resq 1
.r13:   resq 1
.r14:   resq 1
.r15:   resq 1
endstruc

%macro VMX_PUSH_REGS 0
        push    r15
        push    r14
        push    r13
        push    r12
        push    r11
        push    r10
        push    r9
        push    r8
        push    rdi
        push    rsi
        push    rbp
        push    0
        push    rbx
        push    rdx
        push    rcx
        push    rax
%endmacro

; Leaves the flags as they are.
%macro VMX_POP_REGS 0
        pop     rax
        pop     rcx
        pop     rdx
        pop     rbx
        lea     rsp, [rsp + 8]
        pop     rbp
        pop     rsi
        pop     rdi
        pop     r8
        pop     r9
        pop     r10
        pop     r11
        pop     r12
        pop     r13
        pop     r14
        pop     r15
%endmacro

section .text
bits 64

%include "vmx/operation.inc"
%include "vmx/defaults.inc"
%include "vmx/exits.inc"

%endif
