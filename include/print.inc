; Output on port 0xE9, for 64-bit code with a stack. No register and no flag changes.
;
;   PRINT "Hello", 10         Text, written as for DB
;   PRINT_TEXT address        Text in memory, up to a zero byte
;   PRINT_HEX value           As 0x3F8
;   PRINT_DECIMAL value       Unsigned
;
; An address or a value is whatever PUSH takes: a 64-bit register, memory or a 32-bit constant.
; This file holds code, and leaves the assembler in section .text with "bits 64".

%ifndef PRINT_INC
%define PRINT_INC

PRINT_PORT equ 0xE9

%macro PRINT 1+
        [section .rodata]
%%text: db %1, 0
        __?SECT?__
        PRINT_TEXT %%text
%endmacro

%macro PRINT_TEXT 1
        push    qword %1
        call    print_inc.text
%endmacro

%macro PRINT_HEX 1
        push    qword %1
        call    print_inc.hex
%endmacro

%macro PRINT_DECIMAL 1
        push    qword %1
        call    print_inc.decimal
%endmacro

section .text
bits 64

; The next three take their argument off the stack.
print_inc:
.text:
        pushfq
        push    rax
        push    rsi
        mov     rsi, [rsp + 32]
.next:
        mov     al, [rsi]
        test    al, al
        jz      .end_of_text
        out     PRINT_PORT, al
        inc     rsi
        jmp     .next
.end_of_text:
        pop     rsi
        pop     rax
        popfq
        ret     8

.hex:
        PRINT   "0x"
        push    rcx
        mov     ecx, 16
        jmp     .number

.decimal:
        push    rcx
        mov     ecx, 10
.number:
        pushfq
        push    rax
        mov     rax, [rsp + 32]
        call    .digits
        pop     rax
        popfq
        pop     rcx
        ret     8

; Prints RAX in base RCX.
.digits:
        push    rdx
        xor     edx, edx
        div     rcx
        test    rax, rax
        jz      .last_digit
        call    .digits
.last_digit:
        lea     rax, [rel .alphabet]
        mov     al, [rax + rdx]
        out     PRINT_PORT, al
        pop     rdx
        ret
.alphabet:
        db "0123456789ABCDEF"

%endif
