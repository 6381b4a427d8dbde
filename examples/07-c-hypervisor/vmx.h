// VMX operation. A VMX instruction that fails is reported, and ends the run.
#pragma once
#include <stdbool.h>
#include <stdint.h>
#include "vmcs.h"

// In the order in which exit qualifications number them. The guest's RSP is in the VMCS.
struct guest_registers {
  uint64_t rax, rcx, rdx, rbx, unused, rbp, rsi, rdi;
  uint64_t r8, r9, r10, r11, r12, r13, r14, r15;
};

// The exit qualification of an I/O instruction.
struct io_qualification {
  uint32_t size_minus_one : 3;
  uint32_t is_input : 1;
  uint32_t is_string : 1;
  uint32_t is_repeated : 1;
  uint32_t is_immediate : 1;
  uint32_t : 9;
  uint32_t port : 16;
};

// vmx.c
void vmx_on(void);
void vmx_off(void);
uint64_t vmread(enum vmcs_field field);
void vmwrite(enum vmcs_field field, uint64_t value);
void write_controls(enum vmcs_field field, uint32_t wanted);

// setup.c
void setup_vmcs(void (*guest_entry)(void), void *guest_stack_top);

// enter.S
bool vmx_enter(struct guest_registers *registers, bool launched);
