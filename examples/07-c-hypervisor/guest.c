// The guest. Its CPUID, OUT and VMCALL instructions all exit to host.c.
#include "guest.h"
#include "console.h"
#include "x86.h"

static uint64_t hypercall(enum hypercall number, uint64_t argument) {
  uint64_t result;
  asm volatile("vmcall" : "=a"(result) : "a"((uint64_t)number), "b"(argument) : "memory");
  return result;
}

static void greet_hypervisor(void) {
  struct cpuid_result leaf = cpuid(HYPERVISOR_LEAF, 0);
  uint32_t name[4] = {leaf.ebx, leaf.ecx, leaf.edx, 0};
  print("I run on ");
  print((const char *)name);
  print("\n");
}

static uint64_t sum_of_squares(unsigned count) {
  uint64_t sum = 0;
  for (unsigned number = 1; number <= count; number++) {
    sum += hypercall(HYPERCALL_SQUARE, number);
  }
  return sum;
}

void guest_main(void) {
  greet_hypervisor();
  uint64_t sum = sum_of_squares(4);
  print("the first four squares add up to ");
  print_number(sum, 10);
  print("\n");
  for (;;) hypercall(HYPERCALL_QUIT, 0);
}
