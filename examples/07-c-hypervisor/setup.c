// Fills the current VMCS for a 64-bit guest that shares the host's page tables, GDT and TSS.
#include "boot.h"
#include "vmx.h"
#include "x86.h"

#define NO_LINK_POINTER UINT64_MAX
#define DR7_AT_RESET 0x400

// In the order of their VMCS fields, whose encodings lie 2 apart.
enum segment { ES, CS, SS, DS, FS, GS, LDTR, TR };

enum segment_type { TYPE_DATA = 3, TYPE_CODE = 11, TYPE_BUSY_TSS = 11 };

union access_rights {
  uint32_t value;
  struct {
    uint32_t type : 4;
    uint32_t code_or_data : 1;
    uint32_t dpl : 2;
    uint32_t present : 1;
    uint32_t : 5;
    uint32_t long_mode : 1;
    uint32_t big : 1;
    uint32_t granular : 1;
    uint32_t unusable : 1;
  };
};

static void setup_controls(void) {
  write_controls(PIN_CONTROLS, 0);
  write_controls(PRIMARY_CONTROLS, PRIMARY_HLT_EXITING | PRIMARY_UNCONDITIONAL_IO_EXITING);
  write_controls(EXIT_CONTROLS, EXIT_HOST_ADDRESS_SPACE_SIZE);
  write_controls(ENTRY_CONTROLS, ENTRY_IA32E_MODE_GUEST);

  // The guest has no IDT, so every exception exits.
  vmwrite(EXCEPTION_BITMAP, UINT32_MAX);
  vmwrite(PAGE_FAULT_MASK, 0);
  vmwrite(PAGE_FAULT_MATCH, 0);
  vmwrite(CR0_MASK, 0);
  vmwrite(CR4_MASK, 0);
  vmwrite(CR3_TARGET_COUNT, 0);
  vmwrite(EXIT_MSR_STORE_COUNT, 0);
  vmwrite(EXIT_MSR_LOAD_COUNT, 0);
  vmwrite(ENTRY_MSR_LOAD_COUNT, 0);
  vmwrite(ENTRY_INTERRUPTION_INFO, 0);
}

// vmx_enter() writes HOST_RSP and HOST_RIP.
static void setup_host(void) {
  vmwrite(HOST_CR0, read_cr0());
  vmwrite(HOST_CR3, read_cr3());
  vmwrite(HOST_CR4, read_cr4());
  vmwrite(HOST_CS_SELECTOR, CODE_SELECTOR);
  vmwrite(HOST_SS_SELECTOR, DATA_SELECTOR);
  vmwrite(HOST_DS_SELECTOR, DATA_SELECTOR);
  vmwrite(HOST_ES_SELECTOR, DATA_SELECTOR);
  vmwrite(HOST_FS_SELECTOR, DATA_SELECTOR);
  vmwrite(HOST_GS_SELECTOR, DATA_SELECTOR);
  vmwrite(HOST_TR_SELECTOR, TSS_SELECTOR);
  vmwrite(HOST_FS_BASE, 0);
  vmwrite(HOST_GS_BASE, 0);
  vmwrite(HOST_TR_BASE, (uint64_t)boot_tss);
  vmwrite(HOST_GDTR_BASE, read_gdtr().base);
  vmwrite(HOST_IDTR_BASE, 0);
  vmwrite(HOST_SYSENTER_CS, 0);
  vmwrite(HOST_SYSENTER_ESP, 0);
  vmwrite(HOST_SYSENTER_EIP, 0);
}

static void write_segment(enum segment segment, uint16_t selector, uint64_t base, uint32_t limit,
                          union access_rights rights) {
  vmwrite(GUEST_ES_SELECTOR + 2 * segment, selector);
  vmwrite(GUEST_ES_BASE + 2 * segment, base);
  vmwrite(GUEST_ES_LIMIT + 2 * segment, limit);
  vmwrite(GUEST_ES_ACCESS_RIGHTS + 2 * segment, rights.value);
}

static void setup_guest_segments(void) {
  static const union access_rights
      code = {.type = TYPE_CODE, .code_or_data = 1, .present = 1, .long_mode = 1, .granular = 1},
      data = {.type = TYPE_DATA, .code_or_data = 1, .present = 1, .big = 1, .granular = 1},
      tss = {.type = TYPE_BUSY_TSS, .present = 1},
      none = {.unusable = 1};

  write_segment(CS, CODE_SELECTOR, 0, UINT32_MAX, code);
  write_segment(SS, DATA_SELECTOR, 0, UINT32_MAX, data);
  write_segment(DS, DATA_SELECTOR, 0, UINT32_MAX, data);
  write_segment(ES, DATA_SELECTOR, 0, UINT32_MAX, data);
  write_segment(FS, DATA_SELECTOR, 0, UINT32_MAX, data);
  write_segment(GS, DATA_SELECTOR, 0, UINT32_MAX, data);
  write_segment(LDTR, 0, 0, 0, none);
  write_segment(TR, TSS_SELECTOR, (uint64_t)boot_tss, TSS_SIZE - 1, tss);

  struct table_register gdtr = read_gdtr();
  vmwrite(GUEST_GDTR_BASE, gdtr.base);
  vmwrite(GUEST_GDTR_LIMIT, gdtr.limit);
  vmwrite(GUEST_IDTR_BASE, 0);
  vmwrite(GUEST_IDTR_LIMIT, 0);
}

static void setup_guest(void (*entry)(void), void *stack_top) {
  vmwrite(GUEST_CR0, read_cr0());
  vmwrite(GUEST_CR3, read_cr3());
  vmwrite(GUEST_CR4, read_cr4());
  vmwrite(GUEST_DR7, DR7_AT_RESET);
  vmwrite(GUEST_DEBUGCTL, 0);
  vmwrite(GUEST_SYSENTER_CS, 0);
  vmwrite(GUEST_SYSENTER_ESP, 0);
  vmwrite(GUEST_SYSENTER_EIP, 0);
  vmwrite(GUEST_ACTIVITY_STATE, 0);
  vmwrite(GUEST_INTERRUPTIBILITY, 0);
  vmwrite(GUEST_PENDING_DEBUG, 0);
  vmwrite(VMCS_LINK_POINTER, NO_LINK_POINTER);
  vmwrite(GUEST_RFLAGS, RFLAGS_FIXED);
  vmwrite(GUEST_RIP, (uint64_t)entry);
  // A C function expects a return address on its stack.
  vmwrite(GUEST_RSP, (uint64_t)stack_top - sizeof(void *));
}

void setup_vmcs(void (*guest_entry)(void), void *guest_stack_top) {
  setup_controls();
  setup_host();
  setup_guest_segments();
  setup_guest(guest_entry, guest_stack_top);
}
