; System-management mode (Intel SDM, volume 3, chapter 34).

%ifndef SMM_INC
%define SMM_INC

APM_COMMAND_PORT equ 0xB2               ; A write raises an SMI. The byte can be read back.
APM_STATUS_PORT  equ 0xB3               ; Only holds a byte.

DEFAULT_SMBASE   equ 0x30000

; Offsets from SMBASE, which is the base of CS in an SMI handler (table 34-3)
SMRAM_HANDLER           equ 0x8000
SMRAM_IO_RIP            equ 0xFDE8
SMRAM_CR4               equ 0xFE40
SMRAM_EPT_POINTER       equ 0xFED8
SMRAM_EPT_ENABLED       equ 0xFEE0
SMRAM_SMBASE            equ 0xFEF8
SMRAM_REVISION          equ 0xFEFC
SMRAM_IO_RESTART        equ 0xFF00
SMRAM_AUTO_HALT_RESTART equ 0xFF02
SMRAM_R15               equ 0xFF1C
SMRAM_R14               equ 0xFF24
SMRAM_R13               equ 0xFF2C
SMRAM_R12               equ 0xFF34
SMRAM_R11               equ 0xFF3C
SMRAM_R10               equ 0xFF44
SMRAM_R9                equ 0xFF4C
SMRAM_R8                equ 0xFF54
SMRAM_RAX               equ 0xFF5C
SMRAM_RCX               equ 0xFF64
SMRAM_RDX               equ 0xFF6C
SMRAM_RBX               equ 0xFF74
SMRAM_RSP               equ 0xFF7C
SMRAM_RBP               equ 0xFF84
SMRAM_RSI               equ 0xFF8C
SMRAM_RDI               equ 0xFF94
SMRAM_IO_MEMORY_ADDRESS equ 0xFF9C
SMRAM_IO_STATE          equ 0xFFA4
SMRAM_RIP               equ 0xFFD8
SMRAM_EFER              equ 0xFFE0
SMRAM_RFLAGS            equ 0xFFE8
SMRAM_CR3               equ 0xFFF0
SMRAM_CR0               equ 0xFFF8

; MSRs (34.15.5, 34.15.6.4 and 11.11.2.4)
IA32_SMM_MONITOR_CTL equ 0x9B
IA32_SMBASE          equ 0x9E
IA32_SMRR_PHYSBASE   equ 0x1F2
IA32_SMRR_PHYSMASK   equ 0x1F3

SMM_MONITOR_CTL_VALID equ 1 << 0
SMRR_PHYSMASK_VALID   equ 1 << 11

; In the features field of the MSEG header (table 34-10)
MSEG_FEATURE_IA32E_MODE equ 1 << 0

; In the exit reason of an SMM VM exit (34.15.2.3)
EXIT_REASON_PENDING_MTF equ 1 << 28
EXIT_REASON_FROM_ROOT   equ 1 << 29

%endif
