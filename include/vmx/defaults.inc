; Part of vmx.inc: filling in the current VMCS.

; Writes every field that a VM entry needs, but for HOST_RIP, HOST_RSP, GUEST_RIP and GUEST_RSP.
vmx_fill_vmcs:
        call    vmx_fill_controls
        call    vmx_fill_host
        jmp     vmx_fill_guest

; A 64-bit host, a 64-bit guest, and no VM exit that can be switched off.
vmx_fill_controls:
        VMCS_CONTROLS PIN_CONTROLS, 0
        VMCS_CONTROLS PRIMARY_CONTROLS, 0
        VMCS_CONTROLS EXIT_CONTROLS, EXIT_HOST_ADDRESS_SPACE_SIZE
        VMCS_CONTROLS ENTRY_CONTROLS, ENTRY_IA32E_MODE_GUEST
        VMCS_WRITE EXCEPTION_BITMAP, 0
        VMCS_WRITE PAGE_FAULT_MASK, 0
        VMCS_WRITE PAGE_FAULT_MATCH, 0
        VMCS_WRITE CR0_MASK, 0
        VMCS_WRITE CR0_SHADOW, 0
        VMCS_WRITE CR4_MASK, 0
        VMCS_WRITE CR4_SHADOW, 0
        VMCS_WRITE CR3_TARGET_COUNT, 0
        VMCS_WRITE EXIT_MSR_STORE_COUNT, 0
        VMCS_WRITE EXIT_MSR_LOAD_COUNT, 0
        VMCS_WRITE ENTRY_MSR_LOAD_COUNT, 0
        VMCS_WRITE ENTRY_INTERRUPTION_INFO, 0
        ret

; Behind VMCS_CONTROLS. EDI is the field, ESI the controls, and ECX the capability MSR.
vmx_write_controls:
        cmp     edi, SECONDARY_CONTROLS
        je      .read
        push    rcx
        mov     ecx, IA32_VMX_BASIC
        rdmsr
        pop     rcx
        test    edx, VMX_BASIC_TRUE_CONTROLS >> 32
        jz      .read
        ; Newer processors have a second set of MSRs, which lets more controls be 0 (A.2).
        add     ecx, IA32_VMX_TRUE_PINBASED_CTLS - IA32_VMX_PINBASED_CTLS
.read:
        rdmsr                           ; EAX has the bits that must be 1, EDX those that may be.
        not     edx
        and     edx, esi
        jnz     .unsupported
        or      eax, esi
        vmwrite rdi, rax
        jbe     vmx_failed
        ret
.unsupported:
        PRINT   "The processor lacks the controls "
        PRINT_HEX rdx
        PRINT   " of field "
        PRINT_HEX rdi
        PRINT   10
        POWER_OFF 1

%macro VMX_COPY_MSR 2                   ; field, MSR
        mov     ecx, %2
        rdmsr
        shl     rdx, 32
        or      rax, rdx
        VMCS_WRITE %1, rax
%endmacro

; The host goes on after an exit as it is now.
vmx_fill_host:
        VMCS_WRITE HOST_CR0, cr0
        VMCS_WRITE HOST_CR3, cr3
        VMCS_WRITE HOST_CR4, cr4
        VMCS_WRITE HOST_CS_SELECTOR, cs
        VMCS_WRITE HOST_SS_SELECTOR, ss
        VMCS_WRITE HOST_DS_SELECTOR, ds
        VMCS_WRITE HOST_ES_SELECTOR, es
        VMCS_WRITE HOST_FS_SELECTOR, fs
        VMCS_WRITE HOST_GS_SELECTOR, gs
        VMX_COPY_MSR HOST_FS_BASE, IA32_FS_BASE
        VMX_COPY_MSR HOST_GS_BASE, IA32_GS_BASE
        VMX_COPY_MSR HOST_SYSENTER_CS, IA32_SYSENTER_CS
        VMX_COPY_MSR HOST_SYSENTER_ESP, IA32_SYSENTER_ESP
        VMX_COPY_MSR HOST_SYSENTER_EIP, IA32_SYSENTER_EIP
        sub     rsp, 16
        sidt    [rsp]
        VMCS_WRITE HOST_IDTR_BASE, [rsp + 2]
        sgdt    [rsp]
        VMCS_WRITE HOST_GDTR_BASE, [rsp + 2]
        add     rsp, 16
        call    vmx_read_tr
        VMCS_WRITE HOST_TR_SELECTOR, rsi
        VMCS_WRITE HOST_TR_BASE, rdi
        ret

; A 64-bit guest with flat segments and interrupts off. It shares the page tables, the GDT, the
; IDT and the TSS that are in use now.
vmx_fill_guest:
        VMCS_WRITE GUEST_CR0, cr0
        VMCS_WRITE GUEST_CR3, cr3
        VMCS_WRITE GUEST_CR4, cr4
        VMCS_WRITE GUEST_DR7, DR7_ALWAYS_SET
        VMCS_WRITE GUEST_RFLAGS, RFLAGS_ALWAYS_SET
        VMCS_GUEST_SEGMENT CS, cs, 0, 0xFFFFFFFF, ACCESS_RIGHTS_CODE64
        VMCS_GUEST_SEGMENT SS, ss, 0, 0xFFFFFFFF, ACCESS_RIGHTS_DATA32
        VMCS_GUEST_SEGMENT DS, ds, 0, 0xFFFFFFFF, ACCESS_RIGHTS_DATA32
        VMCS_GUEST_SEGMENT ES, es, 0, 0xFFFFFFFF, ACCESS_RIGHTS_DATA32
        VMCS_GUEST_SEGMENT FS, fs, 0, 0xFFFFFFFF, ACCESS_RIGHTS_DATA32
        VMCS_GUEST_SEGMENT GS, gs, 0, 0xFFFFFFFF, ACCESS_RIGHTS_DATA32
        VMCS_GUEST_SEGMENT LDTR, 0, 0, 0, ACCESS_RIGHTS_UNUSABLE
        call    vmx_read_tr
        lsl     ecx, esi
        VMCS_GUEST_SEGMENT TR, rsi, rdi, rcx, ACCESS_RIGHTS_BUSY_TSS
        sub     rsp, 16
        sgdt    [rsp]
        movzx   eax, word [rsp]
        VMCS_WRITE GUEST_GDTR_LIMIT, rax
        VMCS_WRITE GUEST_GDTR_BASE, [rsp + 2]
        sidt    [rsp]
        movzx   eax, word [rsp]
        VMCS_WRITE GUEST_IDTR_LIMIT, rax
        VMCS_WRITE GUEST_IDTR_BASE, [rsp + 2]
        add     rsp, 16
        VMCS_WRITE GUEST_DEBUGCTL, 0
        VMCS_WRITE GUEST_SYSENTER_CS, 0
        VMCS_WRITE GUEST_SYSENTER_ESP, 0
        VMCS_WRITE GUEST_SYSENTER_EIP, 0
        VMCS_WRITE GUEST_ACTIVITY_STATE, ACTIVITY_ACTIVE
        VMCS_WRITE GUEST_INTERRUPTIBILITY, 0
        VMCS_WRITE GUEST_PENDING_DEBUG, 0
        VMCS_WRITE VMCS_LINK_POINTER, -1
        ret

; Returns TR's selector in RSI, and in RDI its base, which the descriptor holds in pieces (7.2.3).
vmx_read_tr:
        str     esi
        sub     rsp, 16
        sgdt    [rsp]
        mov     rdx, [rsp + 2]
        add     rsp, 16
        mov     edi, [rdx + rsi + 8]    ; Bits 63:32
        shl     rdi, 32
        mov     al, [rdx + rsi + 4]     ; Bits 23:16
        mov     ah, [rdx + rsi + 7]     ; Bits 31:24
        shl     eax, 16
        mov     ax, [rdx + rsi + 2]     ; Bits 15:0
        or      rdi, rax
        ret
