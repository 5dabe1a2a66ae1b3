/* The FMU runtime travels inside the command, so an installed one has nothing to look for. */
    .section .rodata
    .globl saltus_runtime_begin, saltus_runtime_end
saltus_runtime_begin:
    .incbin RUNTIME
saltus_runtime_end:
    .section .note.GNU-stack, "", %progbits
