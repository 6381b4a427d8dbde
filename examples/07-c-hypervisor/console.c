#include "console.h"
#include "x86.h"

#define EXIT_PORT 0xF4
#define BOCHS_SHUTDOWN_PORT 0x8900

void print_char(char character) {
  outb(CONSOLE_PORT, character);
}

void print(const char *text) {
  while (*text) print_char(*text++);
}

void print_number(uint64_t value, unsigned base) {
  char digits[64];
  int count = 0;
  do {
    digits[count++] = "0123456789ABCDEF"[value % base];
    value /= base;
  } while (value);
  while (count) print_char(digits[--count]);
}

void panic(const char *message, uint64_t number) {
  print(message);
  print(" 0x");
  print_number(number, 16);
  print("\n");
  power_off(1);
}

void power_off(uint8_t status) {
  outb(EXIT_PORT, status);
  for (const char *letter = "Shutdown"; *letter; letter++) outb(BOCHS_SHUTDOWN_PORT, *letter);
  for (;;) asm volatile("cli; hlt");
}
