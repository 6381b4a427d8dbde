; Values and bits within VMCS fields, EPT entries and capability MSRs (Intel SDM, volume 3).

%ifndef VMX_BITS_INC
%define VMX_BITS_INC

; Segment access rights (table 24-2): present, accessed, privilege level 0
ACCESS_RIGHTS_CODE16   equ 0x009B       ; The 16-bit ones count their limit in bytes,
ACCESS_RIGHTS_DATA16   equ 0x0093
ACCESS_RIGHTS_CODE32   equ 0xC09B       ; and these in pages, for a limit of 0xFFFFFFFF.
ACCESS_RIGHTS_DATA32   equ 0xC093       ; It serves 64-bit mode too.
ACCESS_RIGHTS_CODE64   equ 0xA09B
ACCESS_RIGHTS_BUSY_TSS equ 0x008B
ACCESS_RIGHTS_UNUSABLE equ 1 << 16

; GUEST_ACTIVITY_STATE and GUEST_INTERRUPTIBILITY (24.4.2)
ACTIVITY_ACTIVE        equ 0
ACTIVITY_HLT           equ 1
ACTIVITY_SHUTDOWN      equ 2
ACTIVITY_WAIT_FOR_SIPI equ 3

BLOCKING_BY_STI    equ 1 << 0
BLOCKING_BY_MOV_SS equ 1 << 1
BLOCKING_BY_SMI    equ 1 << 2
BLOCKING_BY_NMI    equ 1 << 3

; ENTRY_INTERRUPTION_INFO, EXIT_INTERRUPTION_INFO and IDT_VECTORING_INFO (24.8.3, 24.9.2, 24.9.3)
EVENT_VECTOR_MASK          equ 0xFF
EVENT_TYPE_MASK            equ 7 << 8
EVENT_EXTERNAL_INTERRUPT   equ 0 << 8
EVENT_NMI                  equ 2 << 8
EVENT_HARDWARE_EXCEPTION   equ 3 << 8
EVENT_SOFTWARE_INTERRUPT   equ 4 << 8
EVENT_PRIVILEGED_EXCEPTION equ 5 << 8
EVENT_SOFTWARE_EXCEPTION   equ 6 << 8
EVENT_HAS_ERROR_CODE       equ 1 << 11
EVENT_VALID                equ 1 << 31

; EXIT_QUALIFICATION for an I/O instruction (table 27-5)
IO_EXIT_SIZE_MASK  equ 7                ; The number of bytes less one
IO_EXIT_IN         equ 1 << 3
IO_EXIT_STRING     equ 1 << 4
IO_EXIT_REP        equ 1 << 5
IO_EXIT_PORT_SHIFT equ 16

; EXIT_QUALIFICATION for an EPT violation (table 27-7): what the guest tried
EPT_VIOLATION_READ  equ 1 << 0
EPT_VIOLATION_WRITE equ 1 << 1
EPT_VIOLATION_FETCH equ 1 << 2

; EPT entries (28.2.2)
EPT_READ       equ 1 << 0
EPT_WRITE      equ 1 << 1
EPT_EXECUTE    equ 1 << 2
EPT_ALL_RIGHTS equ EPT_READ | EPT_WRITE | EPT_EXECUTE
EPT_WRITE_BACK equ 6 << 3               ; The memory type, only in an entry that maps a page
EPT_LARGE_PAGE equ 1 << 7

; EPT_POINTER (24.6.11)
EPTP_WRITE_BACK  equ 6
EPTP_FOUR_LEVELS equ 3 << 3

; The register operand of INVEPT (30.3)
INVEPT_SINGLE_CONTEXT equ 1
INVEPT_ALL_CONTEXTS   equ 2

; Capability MSRs (A.1, A.6)
VMX_BASIC_TRUE_CONTROLS  equ 1 << 55
VMX_MISC_TIMER_RATE_MASK equ 0x1F       ; The preemption timer counts every 2^rate TSC ticks.

%endif
