; Runs workload.c as a guest under EPT.

%include "harness.inc"

WORKLOAD     equ 0x400000
WORKLOAD_END equ 0x480000

configure:
    mov edi, WORKLOAD
    mov esi, image
    mov ecx, image.end - image
    rep movsb
    mov ecx, WORKLOAD_END
    sub ecx, edi
    xor eax, eax
    rep stosb
    jmp enable_ept

guest:
    mov esp, 0x600000
    mov edi, ROUNDS
    call WORKLOAD
    vmcall
    DONE

image:
    incbin "workload.bin"
.end:

END
