; Extended page tables (28.2) put a second translation under the guest's own: from what the guest
; takes for a physical address to the real one. An access that they do not allow is a VM exit.
;
; This guest uses a page at 1 GiB, where the machine has no memory at all. On the first read the
; host maps a page of its own there, read-only. On the first write it gives the guest a copy.
;
; Put a breakpoint on ept_violation, and open the exit qualification in the VMCS view.

%include "boot64.inc"
%include "vmx.inc"

WINDOW equ 1 << 30                      ; The guest's own paging maps this address to itself.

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

        ; There are four levels, as in ordinary paging. Each entry of the PDPT covers 1 GiB.
        mov     qword [ept_pml4], ept_pdpt + EPT_ALL_RIGHTS
        ; The first 2 MiB, with this program and its page tables, map to themselves.
        mov     qword [ept_pdpt], ept_low_pd + EPT_ALL_RIGHTS
        mov     qword [ept_low_pd], EPT_LARGE_PAGE + EPT_WRITE_BACK + EPT_ALL_RIGHTS
        ; The window gets a page table, in which nothing is mapped yet.
        mov     qword [ept_pdpt + 8], ept_window_pd + EPT_ALL_RIGHTS
        mov     qword [ept_window_pd], ept_window_pt + EPT_ALL_RIGHTS

        VMCS_CONTROLS PRIMARY_CONTROLS, PRIMARY_ACTIVATE_SECONDARY_CONTROLS
        VMCS_CONTROLS SECONDARY_CONTROLS, SECONDARY_ENABLE_EPT
        VMCS_WRITE EPT_POINTER, [invept_descriptor.pointer]

        vmlaunch
        jmp     vmx_failed

; ------------------------------------------------------------------------------------- The guest

guest:
        mov     ebx, WINDOW
        mov     rax, [rbx]              ; Exits: nothing is mapped.
        PRINT   "guest: I read "
        PRINT_HEX rax
        PRINT   10
        mov     qword [rbx], 0x2222     ; Exits: the page is read-only.
        mov     rax, [rbx]              ; No exit.
        PRINT   "guest: I wrote, and now read "
        PRINT_HEX rax
        PRINT   10
        vmcall

; -------------------------------------------------------------------------------------- The host

exit_handler:
        VMX_PUSH_REGS
        VMCS_READ rax, EXIT_REASON
        cmp     eax, EXIT_REASON_EPT_VIOLATION
        je      ept_violation
        cmp     eax, EXIT_REASON_VMCALL
        jne     vmx_unexpected_exit
        PRINT   "host: the original holds "
        PRINT_HEX [original]
        PRINT   ", the copy "
        PRINT_HEX [copy]
        PRINT   10
        call    vmx_off
        POWER_OFF

ept_violation:
        VMCS_READ rbx, GUEST_PHYSICAL_ADDRESS
        and     rbx, ~0xFFF
        cmp     rbx, WINDOW
        jne     vmx_unexpected_exit
        PRINT   "host: EPT violation at "
        PRINT_HEX rbx
        VMCS_READ rax, EXIT_QUALIFICATION
        test    eax, EPT_VIOLATION_FETCH
        jnz     vmx_unexpected_exit
        test    eax, EPT_VIOLATION_WRITE
        jnz     .write

        PRINT   " on a read: mapping the original", 10
        mov     qword [ept_window_pt], original + EPT_WRITE_BACK + EPT_READ
        jmp     .changed

.write:
        PRINT   " on a write: mapping a copy", 10
        mov     esi, original
        mov     edi, copy
        mov     ecx, 4096 / 8
        rep movsq
        mov     qword [ept_window_pt], copy + EPT_WRITE_BACK + EPT_READ + EPT_WRITE

.changed:
        ; The processor caches translations, and may use the old entry until INVEPT (28.3.3).
        mov     eax, INVEPT_SINGLE_CONTEXT
        invept  rax, [invept_descriptor]
        jbe     vmx_failed

        ; RIP stays where it is: the guest's instruction runs again, and this time succeeds.
        VMX_POP_REGS
        vmresume
        jmp     vmx_failed

section .data align=4096
original:       dq 0x1111
                times 4096 - 8 db 0

invept_descriptor:
.pointer:       dq ept_pml4 + EPTP_FOUR_LEVELS + EPTP_WRITE_BACK
                dq 0

section .bss align=4096
vmxon_region:   resb 4096
vmcs:           resb 4096
ept_pml4:       resb 4096
ept_pdpt:       resb 4096
ept_low_pd:     resb 4096
ept_window_pd:  resb 4096
ept_window_pt:  resb 4096
copy:           resb 4096
guest_stack:    resb 4096
guest_stack_top:
