// What boot.S sets up. Host and guest share all of it.
#pragma once

#define CODE_SELECTOR 0x08
#define DATA_SELECTOR 0x10
#define TSS_SELECTOR 0x18
#define TSS_SIZE 104
#define PAGE_SIZE 4096

#ifndef __ASSEMBLER__
extern char boot_tss[TSS_SIZE];

_Noreturn void host_main(void);
#endif
