; POWER_OFF [status] ends the run, from 16-, 32- or 64-bit code at privilege level 0.
; The status is a constant or a byte register, and 0 if left out.

%ifndef POWER_OFF_INC
%define POWER_OFF_INC

%macro POWER_OFF 0-1 0
        mov     al, %1
        out     0xF4, al                ; VMX Debugger, and QEMU with its debug-exit device
        mov     dx, 0x8900              ; Bochs
%assign %%index 1
%rep 8
%substr %%letter "Shutdown" %%index
        mov     al, %%letter
        out     dx, al
%assign %%index %%index + 1
%endrep
%%halt:                                 ; A real PC
        cli
        hlt
        jmp     %%halt
%endmacro

%endif
