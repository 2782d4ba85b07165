/* A jump table: a stack machine with a `switch`, running a program of loops, calls and array updates. */
#include "kernel.h"

enum { HALT, PUSH, LOAD, STORE, GET, SET, ADD, SUB, MUL, MOD, AND, SHR, LESS, EQUAL, JUMP, UNLESS, CALL, RETURN };
enum { LOCALS = 4, CELLS = 256, STEPS = 1000 };

/* LABEL marks a place in the listing; jumps and calls name a label until `assemble` resolves them. */
enum { LABEL = RETURN + 1 };
enum { MAIN_LOOP, MAIN_END, COLLATZ, COLLATZ_LOOP, EVEN, COUNT, COLLATZ_END, FIBONACCI, RECURSE, LABEL_COUNT };

typedef struct {
    uint8_t op;
    int16_t operand;
} Instruction;

#define OP(op) { op, 0 }

static const Instruction listing[] = {
    /* for (i = 0; i < STEPS; i++) { n = collatz(seed + i); cells[n & 255] += fibonacci(n % 12); } */
    { PUSH, 0 }, { STORE, 1 },
    { LABEL, MAIN_LOOP }, { LOAD, 1 }, { PUSH, STEPS }, OP(LESS), { UNLESS, MAIN_END },
    { LOAD, 0 }, { LOAD, 1 }, OP(ADD), { CALL, COLLATZ }, { STORE, 2 },
    { LOAD, 2 }, { LOAD, 2 }, OP(GET), { LOAD, 2 }, { PUSH, 12 }, OP(MOD), { CALL, FIBONACCI }, OP(ADD), OP(SET),
    { LOAD, 1 }, { PUSH, 1 }, OP(ADD), { STORE, 1 }, { JUMP, MAIN_LOOP },
    { LABEL, MAIN_END }, OP(HALT),

    /* for (steps = 0; 1 < n; steps++) n = (n & 1) == 1 ? 3 * n + 1 : n >> 1; return steps; */
    { LABEL, COLLATZ }, { PUSH, 0 }, { STORE, 1 },
    { LABEL, COLLATZ_LOOP }, { PUSH, 1 }, { LOAD, 0 }, OP(LESS), { UNLESS, COLLATZ_END },
    { LOAD, 0 }, { PUSH, 1 }, OP(AND), { PUSH, 1 }, OP(EQUAL), { UNLESS, EVEN },
    { PUSH, 3 }, { LOAD, 0 }, OP(MUL), { PUSH, 1 }, OP(ADD), { JUMP, COUNT },
    { LABEL, EVEN }, { LOAD, 0 }, { PUSH, 1 }, OP(SHR),
    { LABEL, COUNT }, { STORE, 0 }, { LOAD, 1 }, { PUSH, 1 }, OP(ADD), { STORE, 1 }, { JUMP, COLLATZ_LOOP },
    { LABEL, COLLATZ_END }, { LOAD, 1 }, OP(RETURN),

    /* return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); */
    { LABEL, FIBONACCI }, { LOAD, 0 }, { PUSH, 2 }, OP(LESS), { UNLESS, RECURSE }, { LOAD, 0 }, OP(RETURN),
    { LABEL, RECURSE }, { LOAD, 0 }, { PUSH, 1 }, OP(SUB), { CALL, FIBONACCI },
    { LOAD, 0 }, { PUSH, 2 }, OP(SUB), { CALL, FIBONACCI }, OP(ADD), OP(RETURN),
};

enum { LISTING_LENGTH = sizeof listing / sizeof *listing };

static Instruction program[LISTING_LENGTH];
static int64_t cells[CELLS];

static void assemble(void)
{
    int places[LABEL_COUNT], length = 0;
    for (int i = 0; i < LISTING_LENGTH; i++) {
        if (listing[i].op == LABEL)
            places[listing[i].operand] = length;
        else
            program[length++] = listing[i];
    }
    for (int i = 0; i < length; i++)
        if (program[i].op == JUMP || program[i].op == UNLESS || program[i].op == CALL)
            program[i].operand = places[program[i].operand];
}

static void interpret(int64_t argument)
{
    struct {
        const Instruction *caller;
        int64_t locals[LOCALS];
    } frames[32], *frame = frames;
    int64_t stack[64], *top = stack;
    frame->locals[0] = argument;
    for (const Instruction *next = program;;) {
        Instruction instruction = *next++;
        switch (instruction.op) {
        case HALT: return;
        case PUSH: *++top = instruction.operand; break;
        case LOAD: *++top = frame->locals[instruction.operand]; break;
        case STORE: frame->locals[instruction.operand] = *top--; break;
        case GET: *top = cells[*top & (CELLS - 1)]; break;
        case SET: cells[top[-1] & (CELLS - 1)] = *top; top -= 2; break;
        case ADD: top--; top[0] += top[1]; break;
        case SUB: top--; top[0] -= top[1]; break;
        case MUL: top--; top[0] *= top[1]; break;
        case MOD: top--; top[0] %= top[1]; break;
        case AND: top--; top[0] &= top[1]; break;
        case SHR: top--; top[0] >>= top[1]; break;
        case LESS: top--; top[0] = top[0] < top[1]; break;
        case EQUAL: top--; top[0] = top[0] == top[1]; break;
        case JUMP: next = program + instruction.operand; break;
        case UNLESS:
            if (!*top--)
                next = program + instruction.operand;
            break;
        case CALL:
            frame++;
            frame->caller = next;
            frame->locals[0] = *top--;
            next = program + instruction.operand;
            break;
        case RETURN: next = frame--->caller; break;
        default: require(0, "a known opcode");
        }
    }
}

static uint64_t run_round(void)
{
    assemble();
    interpret(1 + random_below(100000));
    uint64_t sum = 0;
    for (int i = 0; i < CELLS; i++)
        sum = sum * 31 + cells[i];
    return sum;
}
