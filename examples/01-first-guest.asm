; A first hypervisor: it turns VMX on, runs a guest, and handles the guest's VM exits.
;
; Put a breakpoint on the VMLAUNCH in step 6 and press F5. Step Into (F11) then enters the guest,
; and on the guest's CPUID it comes back out to the handler. Watch the VMCS view as you go.
;
; A source without a boot header starts at _start in 64-bit mode, with a stack, a GDT, a TSS, and
; every address mapped to itself. Numbers such as 24.4 are sections of Intel's manual, volume 3.

%include "long-mode.inc"                ; BOOT_GDT, BOOT_CODE_SELECTOR, ...
%include "x86.inc"                      ; CR4_VMXE, IA32_VMX_BASIC, ...
%include "vmcs-fields.inc"              ; GUEST_RIP, HOST_RIP, ...
%include "vmx-controls.inc"
%include "vmx-bits.inc"
%include "exit-reasons.inc"
%include "print.inc"
%include "power-off.inc"

; The fields of a VMCS are not ordinary memory: only VMREAD and VMWRITE reach them.
; A VMX instruction that fails sets CF or ZF, so a JBE follows each one.
%macro WRITE 2                          ; field, value
        mov     rax, %2
        mov     edx, %1
        vmwrite rdx, rax
        jbe     failed
%endmacro

%macro READ 2                           ; register, field
        mov     %1, %2
        vmread  %1, %1
        jbe     failed
%endmacro

; Each field of controls has an MSR that says which bits must be 1 (EAX) and which may be (EDX).
%macro CONTROLS 3                       ; field, MSR, wanted bits
        mov     ecx, %2
        rdmsr
        or      eax, %3
        and     eax, edx
        WRITE   %1, rax
%endmacro

%macro GUEST_SEGMENT 5                  ; register, selector, base, limit, access rights
        WRITE   GUEST_%1_SELECTOR, %2
        WRITE   GUEST_%1_BASE, %3
        WRITE   GUEST_%1_LIMIT, %4
        WRITE   GUEST_%1_ACCESS_RIGHTS, %5
%endmacro

%macro ZERO 1-*                         ; fields
%rep %0
        WRITE   %1, 0
%rotate 1
%endrep
%endmacro

bits 64
default rel
section .text

_start:
        ; 1. Enter VMX operation (23.7). It must be allowed in an MSR that can be written only
        ; once, and usually the firmware has done that.
        mov     ecx, IA32_FEATURE_CONTROL
        rdmsr
        test    al, FEATURE_CONTROL_LOCKED
        jnz     .locked
        or      al, FEATURE_CONTROL_LOCKED | FEATURE_CONTROL_VMX_OUTSIDE_SMX
        wrmsr
.locked:
        mov     rax, cr4
        or      eax, CR4_VMXE
        mov     cr4, rax
        mov     ecx, IA32_VMX_BASIC
        rdmsr                           ; EAX is the revision of this processor's VMCS format,
        mov     [vmxon_region], eax     ; and both regions must begin with it.
        mov     [vmcs], eax
        vmxon   [vmxon_pointer]
        jbe     failed

        ; 2. Initialise a VMCS, and make it the one that VMREAD, VMWRITE and VMLAUNCH use (24.1).
        vmclear [vmcs_pointer]
        jbe     failed
        vmptrld [vmcs_pointer]
        jbe     failed

        ; 3. The controls say what makes the guest exit (24.6 to 24.8). CPUID and VMCALL always
        ; do, and we add port I/O. A new VMCS may hold anything, so unused fields get a zero.
        CONTROLS PIN_CONTROLS, IA32_VMX_PINBASED_CTLS, 0
        CONTROLS PRIMARY_CONTROLS, IA32_VMX_PROCBASED_CTLS, PRIMARY_UNCONDITIONAL_IO_EXITING
        CONTROLS EXIT_CONTROLS, IA32_VMX_EXIT_CTLS, EXIT_HOST_ADDRESS_SPACE_SIZE
        CONTROLS ENTRY_CONTROLS, IA32_VMX_ENTRY_CTLS, ENTRY_IA32E_MODE_GUEST
        ZERO    EXCEPTION_BITMAP, PAGE_FAULT_MASK, PAGE_FAULT_MATCH, ENTRY_INTERRUPTION_INFO
        ZERO    CR0_MASK, CR0_SHADOW, CR4_MASK, CR4_SHADOW, CR3_TARGET_COUNT
        ZERO    EXIT_MSR_STORE_COUNT, EXIT_MSR_LOAD_COUNT, ENTRY_MSR_LOAD_COUNT

        ; 4. The host state is what the processor loads at each VM exit (24.5).
        WRITE   HOST_RIP, exit_handler
        WRITE   HOST_RSP, rsp
        WRITE   HOST_CR0, cr0
        WRITE   HOST_CR3, cr3
        WRITE   HOST_CR4, cr4
        WRITE   HOST_CS_SELECTOR, BOOT_CODE_SELECTOR
        WRITE   HOST_SS_SELECTOR, BOOT_DATA_SELECTOR
        WRITE   HOST_TR_SELECTOR, BOOT_TSS_SELECTOR
        WRITE   HOST_TR_BASE, BOOT_TSS
        WRITE   HOST_GDTR_BASE, BOOT_GDT
        ZERO    HOST_DS_SELECTOR, HOST_ES_SELECTOR, HOST_FS_SELECTOR, HOST_GS_SELECTOR
        ZERO    HOST_FS_BASE, HOST_GS_BASE, HOST_IDTR_BASE
        ZERO    HOST_SYSENTER_CS, HOST_SYSENTER_ESP, HOST_SYSENTER_EIP

        ; 5. The guest state is loaded at each VM entry, and saved at each exit (24.4).
        ; This guest runs in 64-bit mode too, and shares the host's page tables and GDT.
        WRITE   GUEST_RIP, guest
        WRITE   GUEST_RSP, guest_stack_top
        WRITE   GUEST_RFLAGS, RFLAGS_ALWAYS_SET
        WRITE   GUEST_CR0, cr0
        WRITE   GUEST_CR3, cr3
        WRITE   GUEST_CR4, cr4
        WRITE   GUEST_DR7, DR7_ALWAYS_SET
        WRITE   GUEST_GDTR_BASE, BOOT_GDT
        WRITE   GUEST_GDTR_LIMIT, BOOT_GDT_LIMIT
        GUEST_SEGMENT CS, BOOT_CODE_SELECTOR, 0, 0xFFFFFFFF, ACCESS_RIGHTS_CODE64
        GUEST_SEGMENT SS, BOOT_DATA_SELECTOR, 0, 0xFFFFFFFF, ACCESS_RIGHTS_DATA32
        GUEST_SEGMENT TR, BOOT_TSS_SELECTOR, BOOT_TSS, BOOT_TSS_LIMIT, ACCESS_RIGHTS_BUSY_TSS
        GUEST_SEGMENT DS, 0, 0, 0, ACCESS_RIGHTS_UNUSABLE
        GUEST_SEGMENT ES, 0, 0, 0, ACCESS_RIGHTS_UNUSABLE
        GUEST_SEGMENT FS, 0, 0, 0, ACCESS_RIGHTS_UNUSABLE
        GUEST_SEGMENT GS, 0, 0, 0, ACCESS_RIGHTS_UNUSABLE
        GUEST_SEGMENT LDTR, 0, 0, 0, ACCESS_RIGHTS_UNUSABLE
        ZERO    GUEST_IDTR_BASE, GUEST_IDTR_LIMIT, GUEST_DEBUGCTL
        ZERO    GUEST_SYSENTER_CS, GUEST_SYSENTER_ESP, GUEST_SYSENTER_EIP
        ZERO    GUEST_ACTIVITY_STATE, GUEST_INTERRUPTIBILITY, GUEST_PENDING_DEBUG
        WRITE   VMCS_LINK_POINTER, -1   ; "None" is all ones here, not zero.

        ; 6. Enter the guest. The line after VMLAUNCH runs only if that fails.
        PRINT   "host: launching the guest", 10
        vmlaunch
        jmp     failed

; The guest is ordinary code. It runs until it does something that the host must see.
guest:
        xor     eax, eax
        cpuid
        lea     rsi, [greeting]
        mov     ecx, greeting_length
        mov     dx, 0x3F8
.next:  lodsb
        out     dx, al
        loop    .next
        vmcall

; 7. Every VM exit arrives here. RIP and RSP are the host's again, but the other general
; registers still hold the guest's values, so the handler saves those that it uses.
exit_handler:
        push    rax
        push    rdx
        READ    rdx, EXIT_REASON
        cmp     edx, EXIT_REASON_CPUID
        je      .cpuid
        cmp     edx, EXIT_REASON_IO_INSTRUCTION
        je      .output
        cmp     edx, EXIT_REASON_VMCALL
        je      .vmcall
        PRINT   "host: unexpected exit reason "
        PRINT_HEX rdx
        PRINT   10
        POWER_OFF 1

.cpuid:                                 ; The next example gives the guest an answer.
        PRINT   "host: the guest ran CPUID", 10
        jmp     .resume

.output:                                ; The guest's byte never reached its port. Show it on ours.
        out     PRINT_PORT, al

.resume:
        ; 8. The guest's RIP is still on the instruction that exited. Move it on, and go back.
        READ    rax, GUEST_RIP
        READ    rdx, EXIT_INSTRUCTION_LENGTH
        add     rax, rdx
        WRITE   GUEST_RIP, rax
        pop     rdx
        pop     rax
        vmresume
        jmp     failed

.vmcall:
        ; 9. The guest is done. Have the VMCS written back to memory, and leave VMX operation.
        PRINT   "host: the guest ran VMCALL, and is done", 10
        vmclear [vmcs_pointer]
        jbe     failed
        vmxoff
        jbe     failed
        POWER_OFF

failed:
        PRINT   "host: a VMX instruction failed", 10
        POWER_OFF 1

section .data
vmxon_pointer:  dq vmxon_region         ; VMXON, VMCLEAR and VMPTRLD take a physical address
vmcs_pointer:   dq vmcs                 ; from memory.
greeting:       db "guest: hello", 10
greeting_length equ $ - greeting

section .bss align=4096
vmxon_region:   resb 4096
vmcs:           resb 4096
guest_stack:    resb 4096
guest_stack_top:
