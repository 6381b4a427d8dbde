# make                  builds build/hypervisor.elf
# make OPT=-O2 CC=clang builds it another way
# The compiler must make x86-64 ELF files. On macOS and Windows, try CC=x86_64-elf-gcc.

OPT ?= -O0
BUILD ?= build

# An exit keeps the guest's SSE registers, so the host must not use them.
CFLAGS += $(OPT) -g -std=gnu11 -Wall -Wextra -ffreestanding -fno-pic -fno-stack-protector \
          -fcf-protection=none -mno-red-zone -mgeneral-regs-only
LDFLAGS += -nostdlib -static -Wl,-T,linker.ld,--build-id=none,-z,max-page-size=4096,-z,noexecstack

OBJECTS := $(patsubst %,$(BUILD)/%.o,$(sort $(wildcard *.S *.c)))

$(BUILD)/hypervisor.elf: $(OBJECTS) linker.ld
	$(CC) $(LDFLAGS) $(OBJECTS) -o $@

$(BUILD)/%.o: % $(wildcard *.h) $(BUILD)/options
	$(CC) $(CFLAGS) -c $< -o $@

# This file changes when the options do, which builds everything again.
$(BUILD)/options: FORCE
	@mkdir -p $(BUILD)
	@echo '$(CC) $(CFLAGS)' | cmp -s - $@ || echo '$(CC) $(CFLAGS)' >$@

clean:
	rm -f $(BUILD)/*.o $(BUILD)/options $(BUILD)/hypervisor.elf

.PHONY: clean FORCE
