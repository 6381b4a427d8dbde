#include "vmx.h"
#include "boot.h"
#include "console.h"
#include "x86.h"

enum msr {
  IA32_FEATURE_CONTROL = 0x3A,
  IA32_VMX_BASIC = 0x480,
  IA32_VMX_PINBASED_CTLS,
  IA32_VMX_PROCBASED_CTLS,
  IA32_VMX_EXIT_CTLS,
  IA32_VMX_ENTRY_CTLS,
  IA32_VMX_CR0_FIXED0 = 0x486,
  IA32_VMX_CR0_FIXED1,
  IA32_VMX_CR4_FIXED0,
  IA32_VMX_CR4_FIXED1,
  IA32_VMX_PROCBASED_CTLS2 = 0x48B,
};

#define CPUID_1_ECX_VMX (1u << 5)
#define FEATURE_CONTROL_LOCKED (1u << 0)
#define FEATURE_CONTROL_VMX (1u << 2)
#define REVISION_MASK 0x7FFFFFFF

struct __attribute__((aligned(PAGE_SIZE))) vmx_region {
  uint32_t revision;
  uint32_t abort_indicator;
};

static struct vmx_region vmxon_region, vmcs_region;

// Memory maps to itself, so a pointer is also a physical address.
#define WITH_REGION(instruction, region)                                           \
  do {                                                                             \
    uint64_t address = (uint64_t)(region);                                         \
    bool failed;                                                                   \
    asm volatile(instruction " %1" : "=@ccbe"(failed) : "m"(address) : "memory");  \
    if (failed) panic(instruction " failed on the region at", address);            \
  } while (0)

// Enters VMX operation, with a clear VMCS as the current one.
void vmx_on(void) {
  uint32_t features = cpuid(1, 0).ecx;
  if (!(features & CPUID_1_ECX_VMX)) panic("There is no VMX: CPUID.1:ECX is", features);

  uint64_t control = rdmsr(IA32_FEATURE_CONTROL);
  if (!(control & FEATURE_CONTROL_LOCKED)) {
    wrmsr(IA32_FEATURE_CONTROL, control | FEATURE_CONTROL_LOCKED | FEATURE_CONTROL_VMX);
  } else if (!(control & FEATURE_CONTROL_VMX)) {
    panic("The firmware has switched VMX off: IA32_FEATURE_CONTROL is", control);
  }

  write_cr0((read_cr0() | rdmsr(IA32_VMX_CR0_FIXED0)) & rdmsr(IA32_VMX_CR0_FIXED1));
  write_cr4((read_cr4() | CR4_VMXE | rdmsr(IA32_VMX_CR4_FIXED0)) & rdmsr(IA32_VMX_CR4_FIXED1));

  uint32_t revision = rdmsr(IA32_VMX_BASIC) & REVISION_MASK;
  vmxon_region.revision = revision;
  vmcs_region.revision = revision;
  WITH_REGION("vmxon", &vmxon_region);
  WITH_REGION("vmclear", &vmcs_region);
  WITH_REGION("vmptrld", &vmcs_region);
}

void vmx_off(void) {
  WITH_REGION("vmclear", &vmcs_region);
  asm volatile("vmxoff" : : : "cc");
}

uint64_t vmread(enum vmcs_field field) {
  uint64_t value;
  bool failed;
  asm volatile("vmread %2, %1" : "=@ccbe"(failed), "=r"(value) : "r"((uint64_t)field));
  if (failed) panic("vmread failed on field", field);
  return value;
}

void vmwrite(enum vmcs_field field, uint64_t value) {
  bool failed;
  asm volatile("vmwrite %1, %2" : "=@ccbe"(failed) : "r"(value), "r"((uint64_t)field));
  if (failed) panic("vmwrite failed on field", field);
}

static enum msr capability_msr(enum vmcs_field field) {
  switch (field) {
    case PIN_CONTROLS:
      return IA32_VMX_PINBASED_CTLS;
    case PRIMARY_CONTROLS:
      return IA32_VMX_PROCBASED_CTLS;
    case SECONDARY_CONTROLS:
      return IA32_VMX_PROCBASED_CTLS2;
    case EXIT_CONTROLS:
      return IA32_VMX_EXIT_CTLS;
    case ENTRY_CONTROLS:
      return IA32_VMX_ENTRY_CTLS;
    default:
      panic("There are no controls in field", field);
  }
}

// Sets the wanted controls, and those that the processor needs set.
void write_controls(enum vmcs_field field, uint32_t wanted) {
  uint64_t capability = rdmsr(capability_msr(field));
  uint32_t required = capability;
  uint32_t allowed = capability >> 32;
  if (wanted & ~allowed) panic("The processor lacks the controls", wanted & ~allowed);
  vmwrite(field, wanted | required);
}
