/* What an FMU carries travels inside the command, so an installed one has nothing to look for. */
    .section .rodata
    .globl saltus_linux_begin, saltus_linux_end, saltus_windows_begin, saltus_windows_end
    .globl saltus_license_begin, saltus_license_end, saltus_linking_begin, saltus_linking_end
saltus_linux_begin:
    .incbin LINUX_RUNTIME
saltus_linux_end:
saltus_windows_begin:
#ifdef WINDOWS_RUNTIME
    .incbin WINDOWS_RUNTIME
#endif
saltus_windows_end:
saltus_license_begin:
    .incbin LICENSE
saltus_license_end:
saltus_linking_begin:
    .incbin STATIC_LINKING
saltus_linking_end:
    .section .note.GNU-stack, "", %progbits
