// A hypervisor in C, with its guest in guest.c.
//
// Put a breakpoint in handle_hypercall(), and look at the call stack: it has both sides.
// Step into vmx_enter() to follow the processor into the guest.
#include "boot.h"
#include "console.h"
#include "guest.h"
#include "vmx.h"
#include "x86.h"

enum guest_state { GUEST_NEW, GUEST_RUNNING, GUEST_FINISHED };

struct vcpu {
  struct guest_registers registers;
  enum guest_state state;
  unsigned exits;
  bool line_is_open;
};

static struct vcpu the_vcpu;
static _Alignas(16) char guest_stack[4 * PAGE_SIZE];

static void handle_cpuid(struct guest_registers *registers) {
  static const union {
    char text[13];
    uint32_t words[3];
  } name = {"a tiny C VMM"};

  uint32_t leaf = registers->rax;
  struct cpuid_result result = cpuid(leaf, registers->rcx);
  if (leaf == HYPERVISOR_LEAF) {
    result = (struct cpuid_result){leaf, name.words[0], name.words[1], name.words[2]};
  }
  registers->rax = result.eax;
  registers->rbx = result.ebx;
  registers->rcx = result.ecx;
  registers->rdx = result.edx;
}

// The guest's only device is a console, which marks each line as the guest's.
static void handle_io(struct vcpu *vcpu, uint64_t qualification) {
  union {
    uint64_t value;
    struct io_qualification bits;
  } io = {qualification};
  if (io.bits.port != CONSOLE_PORT || io.bits.is_input || io.bits.is_string) {
    panic("host: unexpected access to port", io.bits.port);
  }
  char character = vcpu->registers.rax;
  if (!vcpu->line_is_open) print("guest: ");
  print_char(character);
  vcpu->line_is_open = character != '\n';
}

static uint64_t handle_hypercall(struct vcpu *vcpu, enum hypercall number, uint64_t argument) {
  switch (number) {
    case HYPERCALL_SQUARE:
      return argument * argument;
    case HYPERCALL_QUIT:
      vcpu->state = GUEST_FINISHED;
      return 0;
  }
  panic("host: unknown hypercall", number);
}

static void skip_instruction(void) {
  uint64_t length = vmread(EXIT_INSTRUCTION_LENGTH);
  vmwrite(GUEST_RIP, vmread(GUEST_RIP) + length);
}

static void handle_exit(struct vcpu *vcpu, enum exit_reason reason) {
  struct guest_registers *registers = &vcpu->registers;
  switch (reason) {
    case EXIT_REASON_CPUID:
      handle_cpuid(registers);
      break;
    case EXIT_REASON_IO_INSTRUCTION:
      handle_io(vcpu, vmread(EXIT_QUALIFICATION));
      break;
    case EXIT_REASON_VMCALL:
      registers->rax = handle_hypercall(vcpu, registers->rax, registers->rbx);
      break;
    default:
      panic("host: unexpected exit", reason);
  }
  skip_instruction();
}

static void run_guest(struct vcpu *vcpu) {
  while (vcpu->state != GUEST_FINISHED) {
    if (!vmx_enter(&vcpu->registers, vcpu->state == GUEST_RUNNING)) {
      panic("host: the entry failed with error", vmread(VM_INSTRUCTION_ERROR));
    }
    vcpu->state = GUEST_RUNNING;
    vcpu->exits++;
    handle_exit(vcpu, vmread(EXIT_REASON) & EXIT_REASON_BASIC_MASK);
  }
}

void host_main(void) {
  vmx_on();
  setup_vmcs(guest_main, guest_stack + sizeof guest_stack);
  print("host: launching the guest\n");
  run_guest(&the_vcpu);
  print("host: the guest has finished after ");
  print_number(the_vcpu.exits, 10);
  print(" exits\n");
  vmx_off();
  power_off(0);
}
