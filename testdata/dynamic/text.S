// Relocations in code, and the kinds that no compiler asks for.
#define FUNCTION(name) .globl name; .type name, @function; name:

        .text
        .balign 8
words:  .quad of_the_program + 1
        .quad words

// Returns the address of the two words above.
FUNCTION(text_words)
#ifdef __riscv
        lla a0, words
        ret
#else
        lea words(%rip), %rax
        ret

FUNCTION(size_of_copied)
        mov sizes(%rip), %rax
        mov sizes + 8(%rip), %ecx
        shl $8, %rax
        add %rcx, %rax
        ret

// Both libraries are near each other under every loader.
FUNCTION(by_distance)
        lea distance(%rip), %rax
        movslq (%rax), %rcx
        add %rcx, %rax
        jmp *%rax

        .data
sizes:  .quad copied@SIZE + 1
        .long copied@SIZE
#ifdef LLD
// lld emits no R_X86_64_PC32.
distance: .long nearby - .
        .text
nearby: jmp packed_sum@PLT
#else
distance: .long packed_sum - .
#endif
#endif

        .section .note.GNU-stack, "", @progbits
