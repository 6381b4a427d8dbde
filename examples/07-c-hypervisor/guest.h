// What host and guest agree on.
#pragma once

// The CPUID leaf in which a hypervisor gives its name, in EBX, ECX and EDX.
#define HYPERVISOR_LEAF 0x40000000

// VMCALL takes one of these in RAX and an argument in RBX, and answers in RAX.
enum hypercall {
  HYPERCALL_SQUARE = 1,
  HYPERCALL_QUIT,
};

_Noreturn void guest_main(void);
