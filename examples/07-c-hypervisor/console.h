// Output on port 0xE9, which VMX Debugger, Bochs and QEMU know.
#pragma once
#include <stdint.h>

#define CONSOLE_PORT 0xE9

void print_char(char character);
void print(const char *text);
void print_number(uint64_t value, unsigned base);

// Prints the message and the number, and ends the run with status 1.
_Noreturn void panic(const char *message, uint64_t number);
_Noreturn void power_off(uint8_t status);
