; Register bits, MSRs and exception vectors that a hypervisor needs (Intel SDM, volume 3).

%ifndef X86_INC
%define X86_INC

; Control registers (2.5)
CR0_PE equ 1 << 0
CR0_MP equ 1 << 1
CR0_EM equ 1 << 2
CR0_TS equ 1 << 3
CR0_ET equ 1 << 4
CR0_NE equ 1 << 5
CR0_WP equ 1 << 16
CR0_AM equ 1 << 18
CR0_NW equ 1 << 29
CR0_CD equ 1 << 30
CR0_PG equ 1 << 31

CR4_PSE        equ 1 << 4
CR4_PAE        equ 1 << 5
CR4_PGE        equ 1 << 7
CR4_OSFXSR     equ 1 << 9
CR4_OSXMMEXCPT equ 1 << 10
CR4_VMXE       equ 1 << 13

; Flags (2.3)
RFLAGS_CF         equ 1 << 0
RFLAGS_ALWAYS_SET equ 1 << 1
RFLAGS_ZF         equ 1 << 6
RFLAGS_TF         equ 1 << 8
RFLAGS_IF         equ 1 << 9
RFLAGS_DF         equ 1 << 10
RFLAGS_RF         equ 1 << 16
RFLAGS_VM         equ 1 << 17

DR7_ALWAYS_SET equ 1 << 10

; ECX of CPUID leaf 1
CPUID_1_ECX_VMX        equ 1 << 5
CPUID_1_ECX_HYPERVISOR equ 1 << 31      ; Zero on a processor. Hypervisors set it by convention.

; MSRs (chapter 35)
IA32_FEATURE_CONTROL equ 0x3A
IA32_SYSENTER_CS     equ 0x174
IA32_SYSENTER_ESP    equ 0x175
IA32_SYSENTER_EIP    equ 0x176
IA32_DEBUGCTL        equ 0x1D9
IA32_PAT             equ 0x277
IA32_EFER            equ 0xC0000080
IA32_FS_BASE         equ 0xC0000100
IA32_GS_BASE         equ 0xC0000101

FEATURE_CONTROL_LOCKED          equ 1 << 0
FEATURE_CONTROL_VMX_OUTSIDE_SMX equ 1 << 2

EFER_SCE equ 1 << 0
EFER_LME equ 1 << 8
EFER_LMA equ 1 << 10
EFER_NXE equ 1 << 11

; VMX capability MSRs (appendix A)
IA32_VMX_BASIC               equ 0x480
IA32_VMX_PINBASED_CTLS       equ 0x481
IA32_VMX_PROCBASED_CTLS      equ 0x482
IA32_VMX_EXIT_CTLS           equ 0x483
IA32_VMX_ENTRY_CTLS          equ 0x484
IA32_VMX_MISC                equ 0x485
IA32_VMX_CR0_FIXED0          equ 0x486
IA32_VMX_CR0_FIXED1          equ 0x487
IA32_VMX_CR4_FIXED0          equ 0x488
IA32_VMX_CR4_FIXED1          equ 0x489
IA32_VMX_VMCS_ENUM           equ 0x48A
IA32_VMX_PROCBASED_CTLS2     equ 0x48B
IA32_VMX_EPT_VPID_CAP        equ 0x48C
IA32_VMX_TRUE_PINBASED_CTLS  equ 0x48D
IA32_VMX_TRUE_PROCBASED_CTLS equ 0x48E
IA32_VMX_TRUE_EXIT_CTLS      equ 0x48F
IA32_VMX_TRUE_ENTRY_CTLS     equ 0x490
IA32_VMX_VMFUNC              equ 0x491

; Exception vectors (table 6-1)
VECTOR_DE  equ 0                        ; Divide error
VECTOR_DB  equ 1                        ; Debug
VECTOR_NMI equ 2
VECTOR_BP  equ 3                        ; Breakpoint
VECTOR_OF  equ 4                        ; Overflow
VECTOR_BR  equ 5                        ; BOUND range exceeded
VECTOR_UD  equ 6                        ; Invalid opcode
VECTOR_NM  equ 7                        ; Device not available
VECTOR_DF  equ 8                        ; Double fault
VECTOR_TS  equ 10                       ; Invalid TSS
VECTOR_NP  equ 11                       ; Segment not present
VECTOR_SS  equ 12                       ; Stack fault
VECTOR_GP  equ 13                       ; General protection
VECTOR_PF  equ 14                       ; Page fault
VECTOR_MF  equ 16                       ; x87 error
VECTOR_AC  equ 17                       ; Alignment check
VECTOR_MC  equ 18                       ; Machine check
VECTOR_XM  equ 19                       ; SIMD error
VECTOR_VE  equ 20                       ; Virtualization exception

%endif
