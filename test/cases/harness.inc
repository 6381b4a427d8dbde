; A small 64-bit hypervisor that runs one case and reports on port 0xE9. ; ; A case includes this
file, defines `configure` (called in VMX root operation once a valid ; VMCS is current) and `guest`,
and ends with END. Every VM exit prints one line, and the guest ; goes on behind the instruction
that exited, until it runs VMCALL with EAX = 0 or exits for ; a reason that has no instruction to
skip. %include "fields.inc" LOAD_ADDRESS equ 0x100000 MULTIBOOT_MAGIC equ 0x1BADB002 MULTIBOOT_FLAGS
equ 1 << 16 ; Zeroed pages above the image. %assign page 0x200000 %macro PAGES 1-* %rep %0 %1 equ
page %assign page page + 0x1000 %rotate 1 %endrep %endmacro PAGES pml4, pdpt, pd, vmxon_region,
vmcs, other_vmcs, ept_pml4, ept_pdpt, ept_pd PAGES io_bitmap_a, io_bitmap_b, msr_bitmap,
virtual_apic, scratch, idt PAGES guest_stack, host_stack, boot_stack, pages_end CODE64 equ 0x08 DATA
equ 0x10 TSS equ 0x18 %macro SET 2 ; field, value mov rax, %2 mov edx, %1 vmwrite rdx, rax %endmacro
%macro GET 1 ; field -> RAX mov edx, %1 vmread rax, rdx %endmacro %macro SET_BITS 2 GET %1 mov rcx,
%2 or rax, rcx vmwrite rdx, rax %endmacro %macro CLEAR_BITS 2 GET %1 mov rcx, ~(%2) and rax, rcx
vmwrite rdx, rax %endmacro %macro PRINT 1+ call print_inline db %1, 0 %endmacro %macro SHOW 2 ;
label, field PRINT " ", %1, "=" GET %2 call print_hex %endmacro %macro DONE 0 xor eax, eax vmcall
%endmacro %macro END 0 image_end: %endmacro bits 32 org LOAD_ADDRESS header: dd MULTIBOOT_MAGIC,
MULTIBOOT_FLAGS, -(MULTIBOOT_MAGIC + MULTIBOOT_FLAGS) dd header, header, image_end, pages_end, start
start: mov esp, boot_stack + 0x1000 mov dword [pml4], pdpt | 7 mov dword [pdpt], pd | 7 mov dword
[ept_pml4], ept_pdpt | 7 mov dword [ept_pdpt], ept_pd | 7 xor ecx, ecx .map: ; identity-map 64 MiB
in both sets of tables mov eax, ecx shl eax, 21 lea edx, [eax + 0x87] mov [pd + ecx * 8], edx lea
edx, [eax + 0xB7] mov [ept_pd + ecx * 8], edx inc ecx cmp ecx, 32 jb .map mov al, 0xFF ; mask both
PICs out 0x21, al out 0xA1, al mov eax, pml4 mov cr3, eax mov eax, 1 << 5 | 1 << 13 ; PAE, VMXE mov
cr4, eax mov ecx, 0xC0000080 rdmsr bts eax, 8 ; LME wrmsr mov eax, 0x80000031 ; PG, NE, ET, PE mov
cr0, eax lgdt [gdt.pointer] jmp CODE64:long_mode align 8 gdt: dq 0 dq 0x00AF9B000000FFFF dq
0x00CF93000000FFFF dw 103, (tss - $$ + LOAD_ADDRESS) & 0xFFFF db (tss - $$ + LOAD_ADDRESS) >> 16,
0x89, 0, 0 dq 0 .pointer: dw $ - gdt - 1 dd gdt tss: times 104 db 0 bits 64 default rel long_mode:
mov eax, DATA mov ds, eax mov es, eax mov ss, eax mov ax, TSS ltr ax mov ecx, 0x3A ;
IA32_FEATURE_CONTROL rdmsr test al, 1 jnz .locked or al, 5 wrmsr .locked: mov ecx, 0x480 ;
IA32_VMX_BASIC rdmsr mov [abs vmxon_region], eax mov [abs vmcs], eax vmxon [vmxon_pointer] jbe
failed vmclear [vmcs_pointer] jbe failed vmptrld [vmcs_pointer] jbe failed call fill_vmcs call
configure vmlaunch ; Reports the failure of the VMX instruction just executed, and stops. failed:
call report jmp power_off ; Reports the outcome of the VMX instruction just executed. report: jc
.invalid jz .valid PRINT "succeed", 10 ret .invalid: PRINT "fail-invalid", 10 ret .valid: PRINT
"fail-valid" SHOW "error", VM_INSTRUCTION_ERROR PRINT 10 ret %macro CONTROLS 3 ; field, capability
MSR, wanted bits mov ecx, %2 rdmsr or eax, %3 and eax, edx mov edx, %1 vmwrite rdx, rax %endmacro
%macro SEGMENT_STATE 4 ; register, selector, limit, access rights SET GUEST_%1_SELECTOR, %2 SET
GUEST_%1_BASE, 0 SET GUEST_%1_LIMIT, %3 SET GUEST_%1_ACCESS_RIGHTS, %4 %endmacro fill_vmcs: CONTROLS
PIN_CONTROLS, 0x48D, 0 CONTROLS PRIMARY_CONTROLS, 0x48E, 1 << 31 CONTROLS SECONDARY_CONTROLS, 0x48B,
0 CONTROLS EXIT_CONTROLS, 0x48F, 1 << 9 CONTROLS ENTRY_CONTROLS, 0x490, 1 << 9 SET HOST_CR0, cr0 SET
HOST_CR3, cr3 SET HOST_CR4, cr4 SET HOST_CS_SELECTOR, CODE64 SET HOST_SS_SELECTOR, DATA SET
HOST_TR_SELECTOR, TSS SET HOST_TR_BASE, tss SET HOST_GDTR_BASE, gdt SET HOST_RSP, host_stack +
0x1000 SET HOST_RIP, on_exit SET GUEST_CR0, cr0 SET GUEST_CR3, cr3 SET GUEST_CR4, cr4 SET GUEST_DR7,
0x400 SEGMENT_STATE CS, CODE64, 0xFFFFFFFF, 0xA09B SEGMENT_STATE SS, DATA, 0xFFFFFFFF, 0xC093
SEGMENT_STATE DS, DATA, 0xFFFFFFFF, 0xC093 SEGMENT_STATE ES, DATA, 0xFFFFFFFF, 0xC093 SEGMENT_STATE
FS, 0, 0, 0x10000 SEGMENT_STATE GS, 0, 0, 0x10000 SEGMENT_STATE LDTR, 0, 0, 0x10000 SEGMENT_STATE
TR, TSS, 103, 0x8B SET GUEST_TR_BASE, tss SET GUEST_GDTR_BASE, gdt SET GUEST_GDTR_LIMIT, gdt.pointer
- gdt - 1 SET GUEST_IDTR_BASE, idt SET GUEST_IDTR_LIMIT, 0xFFF SET GUEST_RSP, guest_stack + 0x1000
SET GUEST_RIP, guest SET GUEST_RFLAGS, 2 SET VMCS_LINK_POINTER, -1 ret enable_ept: SET_BITS
SECONDARY_CONTROLS, 1 << 1 SET EPT_POINTER, ept_pml4 | 3 << 3 | 6 ret ; Points the guest's vector
EDI at RSI. set_gate: shl edi, 4 mov [rdi + idt], si mov dword [rdi + idt + 2], 0x8E000000 | CODE64
shr esi, 16 mov [rdi + idt + 6], si ret ; Exits after which the guest goes on at the next
instruction. SKIPPED equ 1 << 10 | 0x3FFFF << 12 | 7 << 30 | 1 << 40 | 3 << 46 | 3 << 53 on_exit:
push rax push rcx push rdx GET EXIT_REASON %ifdef QUIET_CPUID cmp eax, 10 je .skip %endif push rax
PRINT "exit" SHOW "reason", EXIT_REASON pop rcx test ecx, ecx js .entry_failed PRINT "
qualification=" GET EXIT_QUALIFICATION cmp ecx, 48 jne .show_qualification and ah, ~0x0E ; bits 11:9
of an EPT violation depend on the model .show_qualification: call print_hex PRINT " rip=guest+" GET
GUEST_CS_BASE push rax GET GUEST_RIP pop rdx add rax, rdx sub rax, guest call print_hex %ifdef ALSO
push rcx ALSO pop rcx %endif mov rax, SKIPPED bt rax, rcx jnc .stop SHOW "length",
EXIT_INSTRUCTION_LENGTH cmp ecx, 18 jne .go_on PRINT " rax=" mov rax, [rsp + 16] call print_hex cmp
qword [rsp + 16], 0 je .stop .go_on: PRINT 10 .skip: GET EXIT_INSTRUCTION_LENGTH mov rcx, rax GET
GUEST_RIP add rax, rcx vmwrite rdx, rax pop rdx pop rcx pop rax vmresume jmp failed .entry_failed:
SHOW "qualification", EXIT_QUALIFICATION .stop: PRINT 10 power_off: xor eax, eax out 0xF4, al ;
QEMU's debug-exit port mov esi, .word mov ecx, 8 mov dx, 0x8900 ; Bochs' shutdown port rep outsb hlt
.word: db "Shutdown" ; Prints the zero-terminated text behind the call. print_inline: xchg rsi,
[rsp] .next: lodsb test al, al jz .end out 0xE9, al jmp .next .end: xchg rsi, [rsp] ret ; Prints RAX
in hexadecimal, without leading zeros. print_hex: push rax shr rax, 4 jz .digit call print_hex
.digit: pop rax and eax, 15 mov al, [rax + .digits] out 0xE9, al ret .digits: db "0123456789abcdef"
align 8 vmxon_pointer: dq vmxon_region vmcs_pointer: dq vmcs other_vmcs_pointer: dq other_vmcs
