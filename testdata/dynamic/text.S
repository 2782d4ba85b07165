// Relocations in code, and the kinds that no compiler asks for.
#define FUNCTION(name) .globl name; .type name, @function; name:

        .text
        .balign 8
words:  .dc.a of_the_program + 1
        .dc.a words

// Returns the address of the two words above.
FUNCTION(text_words)
#ifdef __riscv
        lla a0, words
        ret
#elif defined(__i386__)
        mov $words, %eax
        ret

FUNCTION(size_of_copied)
        mov sizes, %eax
        ret

FUNCTION(by_distance)
        jmp packed_sum

// Sun's form of the initial-exec model has the offset negated.
FUNCTION(by_negated_offset)
        call 1f
1:      pop %ecx
        add $_GLOBAL_OFFSET_TABLE_ + (. - 1b), %ecx
        mov %gs:0, %eax
// lld knows neither that form nor R_386_SIZE32.
#ifdef LLD
        add of_the_main_thread@gotntpoff(%ecx), %eax
#define SIZE_OF_COPIED 12
#else
        sub of_the_main_thread@gottpoff(%ecx), %eax
#define SIZE_OF_COPIED copied@SIZE
#endif
        ret

        .data
sizes:  .long SIZE_OF_COPIED + 1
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
