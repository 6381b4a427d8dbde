; System-management mode lies beneath even a hypervisor. Under the dual-monitor treatment (34.15)
; a second hypervisor, the SMM monitor, lives there, and every SMI is a VM exit to it.
;   1. The "firmware" installs the monitor, from an ordinary SMI handler.
;   2. The host activates it with a VMCALL from root operation.
;   3. An SMI takes the processor from the guest to the monitor and back. The host never knows.
;   4. A second VMCALL asks the monitor to step down.
;
; Put a breakpoint on the guest's OUT and Step Into from there. The monitor runs from a copy of its
; code, and breakpoints in it work all the same.

%include "boot64.inc"
%include "vmx.inc"
%include "smm.inc"

MSEG      equ 0x40000                   ; The monitor's segment of SMRAM
MSEG_SIZE equ 0x4000

default rel

_start:
        call    firmware
        mov     edi, vmxon_region
        call    vmx_on

        ; 2. The current VMCS becomes the SMM-transfer VMCS, so it is not the guest's. It must be
        ; clear, and have valid exit controls (34.15.6.1).
        mov     edi, transfer_vmcs
        call    vmx_new_vmcs
        call    vmx_fill_controls
        PRINT   "host: activating the SMM monitor", 10
        vmcall
        jbe     vmx_failed

        mov     edi, guest_vmcs
        call    vmx_new_vmcs
        call    vmx_fill_vmcs
        VMCS_WRITE HOST_RIP, exit_handler
        VMCS_WRITE HOST_RSP, rsp
        VMCS_WRITE GUEST_RIP, guest
        VMCS_WRITE GUEST_RSP, guest_stack_top
        vmlaunch
        jmp     vmx_failed

guest:
        PRINT   "guest: raising an SMI", 10
        mov     al, 0x42
        out     APM_COMMAND_PORT, al    ; 3
        PRINT   "guest: back again", 10
        vmcall

exit_handler:
        VMCS_READ rax, EXIT_REASON
        cmp     eax, EXIT_REASON_VMCALL
        jne     vmx_unexpected_exit
        PRINT   "host: the guest is done, after its first exit to me", 10
        vmcall                          ; 4. VMXOFF would fail while there is a monitor.
        jbe     vmx_failed
        vmclear [transfer_pointer]
        jbe     vmx_failed
        call    vmx_off
        POWER_OFF

; ---------------------------------------------------------------------------------- The firmware

; 1. Only code in SMM can say where MSEG is (34.15.5).
firmware:
        mov     esi, section.mseg.start
        mov     edi, MSEG
        mov     ecx, mseg_end - mseg_header
        rep movsb
        mov     ecx, IA32_VMX_MISC
        rdmsr
        mov     [abs MSEG], edx         ; The revision of this processor's MSEG header
        mov     esi, smi_handler
        mov     edi, DEFAULT_SMBASE + SMRAM_HANDLER
        mov     ecx, smi_handler_end - smi_handler
        rep movsb
        out     APM_COMMAND_PORT, al
        PRINT   "firmware: the SMM monitor is installed", 10
        ret

; An SMI saves the registers in SMRAM, and RSM loads them again (34.3).
bits 16
smi_handler:
        mov     ecx, IA32_SMM_MONITOR_CTL
        mov     eax, MSEG | SMM_MONITOR_CTL_VALID
        xor     edx, edx
        wrmsr
        rsm
smi_handler_end:
bits 64

; ------------------------------------------------------------------------------- The SMM monitor

; A real monitor keeps its tables and all of its code in MSEG. This one borrows the host's.
section mseg vstart=MSEG

mseg_header:                            ; Table 34-10. Addresses count from MSEG.
        dd      0                       ; The revision identifier
        dd      MSEG_FEATURE_IA32E_MODE
        dd      BOOT_GDT_LIMIT
        dd      BOOT_GDT - MSEG
        dd      BOOT_CODE_SELECTOR
        dd      monitor_start - mseg_header
        dd      MSEG_SIZE               ; The stack
        dd      BOOT_PML4 - MSEG

; The first SMM VM exit takes its state from the header. Later ones take the VMCS's host state.
monitor_start:
        VMX_PUSH_REGS
        PRINT   "monitor: active", 10
        call    vmx_fill_host
        VMCS_WRITE HOST_RIP, monitor_exit_handler
        VMCS_WRITE HOST_RSP, MSEG + MSEG_SIZE
        VMCS_WRITE VMCS_LINK_POINTER, -1 ; The host goes on with no current VMCS (34.15.4.7).
        call    complete_vmcall
        VMX_POP_REGS
        vmlaunch                        ; "Entry to SMM" is 0, so this returns from SMM.
        jmp     vmx_failed

; The guest state is that of whoever was interrupted: the guest, or the host.
monitor_exit_handler:
        VMX_PUSH_REGS
        VMCS_READ rax, EXIT_REASON
        cmp     eax, EXIT_REASON_VMCALL | EXIT_REASON_FROM_ROOT
        je      .step_down
        cmp     ax, EXIT_REASON_OTHER_SMI ; Try the command "Raise an SMI".
        je      .other_smi
        cmp     ax, EXIT_REASON_IO_SMI
        jne     vmx_unexpected_exit

        VMCS_READ rbx, EXIT_QUALIFICATION
        shr     ebx, 16
        in      al, APM_COMMAND_PORT
        movzx   eax, al
        PRINT   "monitor: SMI after port "
        PRINT_HEX rbx
        PRINT   ", command "
        PRINT_HEX rax
        PRINT   10
        jmp     .return                 ; The OUT has run, so RIP stays as it is.

.other_smi:
        PRINT   "monitor: SMI", 10
        jmp     .return

.step_down:
        PRINT   "monitor: stepping down", 10
        VMCS_READ rax, ENTRY_CONTROLS
        or      eax, ENTRY_DEACTIVATE_DUAL_MONITOR
        VMCS_WRITE ENTRY_CONTROLS, rax
        call    complete_vmcall

.return:                                ; The executive-VMCS pointer says where to (34.15.4).
        VMX_POP_REGS
        vmresume
        jmp     vmx_failed

; The host's VMCALL succeeds only if the monitor says so, in the host's flags.
complete_vmcall:
        call    vmx_skip_instruction
        VMCS_READ rax, GUEST_RFLAGS
        and     eax, ~(RFLAGS_CF | RFLAGS_ZF)
        VMCS_WRITE GUEST_RFLAGS, rax
        ret
mseg_end:

section .data
transfer_pointer: dq transfer_vmcs

section .bss align=4096
vmxon_region:   resb 4096
transfer_vmcs:  resb 4096
guest_vmcs:     resb 4096
guest_stack:    resb 4096
guest_stack_top:
