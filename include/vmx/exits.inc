; Part of vmx.inc: what exit handlers have in common.

; Moves the guest past the instruction that exited, as if it had run.
vmx_skip_instruction:
        VMCS_READ rax, GUEST_RIP
        VMCS_READ rcx, EXIT_INSTRUCTION_LENGTH
        add     rax, rcx
        VMCS_WRITE GUEST_RIP, rax
        ; STI and MOV SS hold interrupts off for one instruction, and that one is now done.
        VMCS_READ rax, GUEST_INTERRUPTIBILITY
        and     eax, ~(BLOCKING_BY_STI | BLOCKING_BY_MOV_SS)
        VMCS_WRITE GUEST_INTERRUPTIBILITY, rax
        ret

; Jump here for an exit that has no handler.
vmx_unexpected_exit:
        VMCS_READ rax, EXIT_REASON
        test    eax, EXIT_REASON_ENTRY_FAILURE
        movzx   eax, ax
        jnz     .entry_failed
        PRINT   "Unexpected VM exit "
        jmp     .reason
.entry_failed:
        PRINT   "The VM entry failed with reason "
.reason:
        PRINT_DECIMAL rax
        PRINT   10
        POWER_OFF 1
