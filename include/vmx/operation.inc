; Part of vmx.inc: entering and leaving VMX operation.

; Enters VMX operation (23.7). RDI is the VMXON region, an aligned page.
vmx_on:
        push    rbx
        mov     eax, 1
        cpuid
        pop     rbx
        test    ecx, CPUID_1_ECX_VMX
        jz      .unavailable

        mov     ecx, IA32_FEATURE_CONTROL
        rdmsr
        test    al, FEATURE_CONTROL_LOCKED
        jnz     .locked
        or      al, FEATURE_CONTROL_LOCKED | FEATURE_CONTROL_VMX_OUTSIDE_SMX
        wrmsr
.locked:
        test    al, FEATURE_CONTROL_VMX_OUTSIDE_SMX
        jz      .unavailable

        mov     ecx, IA32_VMX_CR0_FIXED0
        rdmsr
        mov     rdx, cr0
        or      rax, rdx
        mov     cr0, rax
        mov     ecx, IA32_VMX_CR4_FIXED0        ; CR4.VMXE is among these.
        rdmsr
        mov     rdx, cr4
        or      rax, rdx
        mov     cr4, rax

        mov     ecx, IA32_VMX_BASIC
        rdmsr
        mov     [rdi], eax                      ; The revision identifier
        push    rdi
        vmxon   [rsp]
        jbe     vmx_failed
        pop     rdi
        ret
.unavailable:
        PRINT   "VMX is missing, or switched off in the firmware.", 10
        POWER_OFF 1

; Makes the aligned page at RDI a clear VMCS, and the current one.
vmx_new_vmcs:
        mov     ecx, IA32_VMX_BASIC
        rdmsr
        mov     [rdi], eax
        push    rdi
        vmclear [rsp]
        jbe     vmx_failed
        vmptrld [rsp]
        jbe     vmx_failed
        pop     rdi
        ret

; Clears the current VMCS, if there is one, and leaves VMX operation. Clear any others first.
vmx_off:
        push    rax
        vmptrst [rsp]
        cmp     qword [rsp], -1
        je      .cleared
        vmclear [rsp]
        jbe     vmx_failed
.cleared:
        pop     rax
        vmxoff
        jbe     vmx_failed
        ret

; Jump here, with the flags untouched, when a VMX instruction has failed (30.2).
vmx_failed:
        jc      .invalid
        mov     eax, VM_INSTRUCTION_ERROR
        vmread  rax, rax
        jbe     .invalid
        PRINT   "VMfailValid: error "
        PRINT_DECIMAL rax
        PRINT   10
        jmp     .stop
.invalid:
        PRINT   "VMfailInvalid", 10
.stop:
        POWER_OFF 1
