; A guest that starts as a PC starts a boot sector: in real mode, at 0000:7C00, with a BIOS to
; print for it. That takes the "unrestricted guest" control, which takes EPT. EPT also gives the
; guest memory of its own, so its address 0 is not the host's.
;
; Step Into the VMLAUNCH and watch the mode in the status bar. Then follow an INT 0x10.

%include "boot64.inc"
%include "vmx.inc"

GUEST_PAGES   equ 8
BOOT_SECTOR   equ 0x7C00
BIOS_VIDEO    equ 0x10
BIOS_TELETYPE equ 0x0E

default rel

_start:
        mov     edi, vmxon_region
        call    vmx_on
        mov     edi, vmcs
        call    vmx_new_vmcs
        call    vmx_fill_vmcs
        VMCS_WRITE HOST_RIP, exit_handler
        VMCS_WRITE HOST_RSP, rsp

        ; The guest's physical memory is the section guest_ram below, and nothing else.
        mov     qword [ept_pml4], ept_pdpt + EPT_ALL_RIGHTS
        mov     qword [ept_pdpt], ept_pd + EPT_ALL_RIGHTS
        mov     qword [ept_pd], ept_pt + EPT_ALL_RIGHTS
        mov     eax, section.guest_ram.start + EPT_WRITE_BACK + EPT_ALL_RIGHTS
        mov     edi, ept_pt
        mov     ecx, GUEST_PAGES
.map:   stosq
        add     eax, 4096
        loop    .map
        VMCS_WRITE EPT_POINTER, ept_pml4 + EPTP_FOUR_LEVELS + EPTP_WRITE_BACK

        VMCS_CONTROLS PRIMARY_CONTROLS, PRIMARY_ACTIVATE_SECONDARY_CONTROLS | PRIMARY_HLT_EXITING
        VMCS_CONTROLS SECONDARY_CONTROLS, SECONDARY_ENABLE_EPT | SECONDARY_UNRESTRICTED_GUEST
        VMCS_CONTROLS ENTRY_CONTROLS, 0 ; Not in IA-32e mode

        ; An unrestricted guest may have CR0.PE and CR0.PG clear. CR0.NE and CR4.VMXE must still
        ; be set (26.3.1.1), so the host owns those bits, and the guest reads them from the shadows.
        VMCS_WRITE GUEST_CR0, CR0_ET | CR0_NE
        VMCS_WRITE CR0_MASK, CR0_NE
        VMCS_WRITE CR0_SHADOW, 0
        VMCS_WRITE GUEST_CR4, CR4_VMXE
        VMCS_WRITE CR4_MASK, CR4_VMXE
        VMCS_WRITE CR4_SHADOW, 0
        VMCS_WRITE GUEST_CR3, 0

        ; In real mode too, a segment has a base, a limit and access rights.
        VMCS_GUEST_SEGMENT CS, 0, 0, 0xFFFF, ACCESS_RIGHTS_CODE16
        VMCS_GUEST_SEGMENT SS, 0, 0, 0xFFFF, ACCESS_RIGHTS_DATA16
        VMCS_GUEST_SEGMENT DS, 0, 0, 0xFFFF, ACCESS_RIGHTS_DATA16
        VMCS_GUEST_SEGMENT ES, 0, 0, 0xFFFF, ACCESS_RIGHTS_DATA16
        VMCS_GUEST_SEGMENT FS, 0, 0, 0xFFFF, ACCESS_RIGHTS_DATA16
        VMCS_GUEST_SEGMENT GS, 0, 0, 0xFFFF, ACCESS_RIGHTS_DATA16
        VMCS_GUEST_SEGMENT TR, 0, 0, 0xFFFF, ACCESS_RIGHTS_BUSY_TSS
        VMCS_WRITE GUEST_GDTR_BASE, 0
        VMCS_WRITE GUEST_GDTR_LIMIT, 0
        VMCS_WRITE GUEST_IDTR_BASE, interrupt_vectors
        VMCS_WRITE GUEST_IDTR_LIMIT, 256 * 4 - 1
        VMCS_WRITE GUEST_RIP, boot_sector
        VMCS_WRITE GUEST_RSP, BOOT_SECTOR

        vmlaunch
        jmp     vmx_failed

exit_handler:
        VMX_PUSH_REGS
        VMCS_READ rax, EXIT_REASON
        cmp     eax, EXIT_REASON_VMCALL
        je      video_service
        cmp     eax, EXIT_REASON_HLT
        jne     vmx_unexpected_exit
        VMCS_READ rax, GUEST_CS_SELECTOR
        VMCS_READ rbx, GUEST_RIP
        PRINT   "host: the guest halted at "
        PRINT_HEX rax
        PRINT   ":"
        PRINT_HEX rbx
        PRINT   10
        call    vmx_off
        POWER_OFF

; The whole of our BIOS: with AH = 0x0E, print the character in AL.
video_service:
        mov     ax, [rsp + vmx_regs.rax]
        cmp     ah, BIOS_TELETYPE
        jne     .resume
        out     PRINT_PORT, al
.resume:
        call    vmx_skip_instruction
        VMX_POP_REGS
        vmresume
        jmp     vmx_failed

section .bss align=4096
vmxon_region:   resb 4096
vmcs:           resb 4096
ept_pml4:       resb 4096
ept_pdpt:       resb 4096
ept_pd:         resb 4096
ept_pt:         resb 4096

; ------------------------------------------------------------------------------------- The guest

; "vstart=0" gives these labels the addresses that the guest sees. NASM numbers .bss on from the
; last section of the file, so "follows" keeps this one from being the last.
section guest_ram follows=.text align=4096 vstart=0
bits 16

interrupt_vectors:
        times BIOS_VIDEO dd 0
        dw bios_video, 0                ; Offset and segment
        times 256 * 4 - ($ - $$) db 0

; INT does not exit, so its handler calls the host.
bios_video:
        vmcall
        iret

        times BOOT_SECTOR - ($ - $$) db 0

boot_sector:
        mov     si, greeting
        mov     ah, BIOS_TELETYPE
.next:  lodsb
        test    al, al
        jz      .done
        int     BIOS_VIDEO
        jmp     .next
.done:  hlt

greeting:
        db "guest: hello from real mode", 10, 0

        times GUEST_PAGES * 4096 - ($ - $$) db 0
