; A hypervisor to build on. Press F5 to run it, with nothing else installed.
;
; Put a breakpoint on VMLAUNCH, and step with F11 into the guest and back out.
; The VMCS view shows every field. The include files come with VMX Debugger.

%include "boot64.inc"
%include "vmx.inc"

_start:
        mov     edi, vmxon_region
        call    vmx_on
        mov     edi, vmcs
        call    vmx_new_vmcs
        call    vmx_fill_vmcs           ; A 64-bit guest that shares the host's memory

        ; Choose what exits. CPUID and VMCALL always do.
        VMCS_CONTROLS PRIMARY_CONTROLS, PRIMARY_HLT_EXITING
        VMCS_WRITE HOST_RIP, exit_handler
        VMCS_WRITE HOST_RSP, rsp
        VMCS_WRITE GUEST_RIP, guest
        VMCS_WRITE GUEST_RSP, guest_stack.top

        PRINT   "host: launching the guest", 10
        vmlaunch
        jmp     vmx_failed

exit_handler:
        VMX_PUSH_REGS
        VMCS_READ rax, EXIT_REASON
        cmp     eax, EXIT_REASON_VMCALL
        je      .vmcall
        cmp     eax, EXIT_REASON_HLT
        je      .hlt
        jmp     vmx_unexpected_exit

.vmcall:
        PRINT   "host: the guest called with "
        PRINT_DECIMAL [rsp + vmx_regs.rax]
        PRINT   10
        call    vmx_skip_instruction
        VMX_POP_REGS
        vmresume
        jmp     vmx_failed

.hlt:
        PRINT   "host: the guest has halted", 10
        call    vmx_off
        POWER_OFF

guest:
        mov     eax, 42
        vmcall
        hlt

section .bss
        alignb  4096
vmxon_region:
        resb    4096
vmcs:
        resb    4096
guest_stack:
        resb    4096
.top:
