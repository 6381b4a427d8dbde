; Two guests share the processor, each with a VMCS of its own. They take turns to print, and each
; waits for its turn in a loop that never exits. Only the VMX-preemption timer (25.5.1) takes the
; processor away from the one that waits, so that the other can go on.
;
; Put a breakpoint on the VMPTRLD in run_guest, and watch the two VMCSs in the VMCS view.

%include "boot64.inc"
%include "vmx.inc"

ROUNDS     equ 3
TIME_SLICE equ 20000                    ; In ticks of the time-stamp counter

; What the host keeps for a guest. HOST_RSP points just above .regs, so that an exit pushes the
; guest's registers straight into it, and then finds the rest from RSP.
struc task
.regs:          resb vmx_regs_size
.vmcs:          resq 1                  ; The physical address of its VMCS
.other:         resq 1                  ; The other task
.launched:      resb 1
.finished:      resb 1
                alignb 8
endstruc

default rel

_start:
        mov     edi, vmxon_region
        call    vmx_on

        mov     ebx, ping_task
        mov     qword [rbx + task.vmcs], ping_vmcs
        mov     qword [rbx + task.other], pong_task
        mov     qword [rbx + task.regs + vmx_regs.rbx], 0
        mov     qword [rbx + task.regs + vmx_regs.rsi], ping_name
        call    create_guest
        VMCS_WRITE GUEST_RSP, ping_stack_top

        mov     ebx, pong_task
        mov     qword [rbx + task.vmcs], pong_vmcs
        mov     qword [rbx + task.other], ping_task
        mov     qword [rbx + task.regs + vmx_regs.rbx], 1
        mov     qword [rbx + task.regs + vmx_regs.rsi], pong_name
        call    create_guest
        VMCS_WRITE GUEST_RSP, pong_stack_top

        mov     ebx, ping_task
        jmp     run_guest

; Fills in the VMCS of the task at RBX, and leaves it current.
create_guest:
        mov     rdi, [rbx + task.vmcs]
        call    vmx_new_vmcs
        call    vmx_fill_vmcs
        VMCS_WRITE HOST_RIP, exit_handler
        lea     rax, [rbx + task.regs + vmx_regs_size]
        VMCS_WRITE HOST_RSP, rax
        VMCS_WRITE GUEST_RIP, guest

        ; The timer starts from this value at each VM entry. It counts slower than the
        ; time-stamp counter, by a power of two that depends on the processor.
        VMCS_CONTROLS PIN_CONTROLS, PIN_ACTIVATE_PREEMPTION_TIMER
        mov     ecx, IA32_VMX_MISC
        rdmsr
        mov     ecx, eax
        and     ecx, VMX_MISC_TIMER_RATE_MASK
        mov     eax, TIME_SLICE
        shr     eax, cl
        VMCS_WRITE PREEMPTION_TIMER, rax
        ret

; ------------------------------------------------------------------------------------ The guests

; Both run this code. RBX is the guest's number, 0 or 1, and RSI its name.
guest:
        mov     ecx, 1
.wait:  cmp     [turn], ebx
        jne     .wait
        PRINT_TEXT rsi
        PRINT_DECIMAL rcx
        PRINT   10
        xor     dword [turn], 1
        inc     ecx
        cmp     ecx, ROUNDS
        jbe     .wait
        vmcall

; -------------------------------------------------------------------------------------- The host

; Enters the guest of the task at RBX.
run_guest:
        vmptrld [rbx + task.vmcs]
        jbe     vmx_failed
        ; A clear VMCS needs VMLAUNCH, and a launched one VMRESUME (24.1).
        cmp     byte [rbx + task.launched], 0
        mov     byte [rbx + task.launched], 1
        lea     rsp, [rbx + task.regs]
        VMX_POP_REGS                    ; The flags are still those of the CMP.
        jne     .resume
        vmlaunch
        jmp     .failed
.resume:
        vmresume
.failed:
        mov     esp, BOOT_STACK_TOP
        jmp     vmx_failed

exit_handler:
        VMX_PUSH_REGS
        lea     rbx, [rsp - task.regs]
        mov     esp, BOOT_STACK_TOP
        mov     rbp, [rbx + task.other]
        VMCS_READ rax, EXIT_REASON
        cmp     eax, EXIT_REASON_PREEMPTION_TIMER
        je      .time_is_up
        cmp     eax, EXIT_REASON_VMCALL
        jne     vmx_unexpected_exit

        ; This guest is done, and so is its VMCS.
        mov     byte [rbx + task.finished], 1
        vmclear [rbx + task.vmcs]
        jbe     vmx_failed
        mov     rbx, rbp
        cmp     byte [rbx + task.finished], 0
        je      run_guest
        PRINT   "host: both guests are done", 10
        call    vmx_off
        POWER_OFF

.time_is_up:
        cmp     byte [rbp + task.finished], 0
        cmove   rbx, rbp
        jmp     run_guest

section .data
turn:           dd 0
ping_name:      db "ping ", 0
pong_name:      db "pong ", 0

section .bss align=4096
vmxon_region:   resb 4096
ping_vmcs:      resb 4096
pong_vmcs:      resb 4096
ping_stack:     resb 4096
ping_stack_top:
pong_stack:     resb 4096
pong_stack_top:
ping_task:      resb task_size
pong_task:      resb task_size
