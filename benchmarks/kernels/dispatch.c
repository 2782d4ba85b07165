/* Indirect calls: a query's expression trees, with a function pointer in each node, evaluated row by row. */
#include "kernel.h"

enum { FIELDS = 8, DEPTH = 6, TREES = 8, ROWS = 2000 };

typedef struct Node Node;
typedef uint64_t Evaluate(const Node *, const uint64_t *row);
struct Node {
    Evaluate *evaluate;
    Node *left, *right;
    uint64_t value;
};

#define LEFT node->left->evaluate(node->left, row)
#define RIGHT node->right->evaluate(node->right, row)
#define BINARY(name, result) \
    static uint64_t name(const Node *node, const uint64_t *row) \
    { \
        uint64_t a = LEFT; \
        uint64_t b = RIGHT; \
        return result; \
    }

BINARY(add, a + b)
BINARY(subtract, a - b)
BINARY(multiply, a * b)
BINARY(modulo, b ? a % b : a)
BINARY(exclusive_or, a ^ b)
BINARY(shift, a >> (b & 7))
BINARY(minimum, a < b ? a : b)
BINARY(less, (int64_t)a < (int64_t)b)

static uint64_t choose(const Node *node, const uint64_t *row)
{
    return row[node->value % FIELDS] & 1 ? LEFT : RIGHT;
}

static uint64_t constant(const Node *node, const uint64_t *row)
{
    (void)row;
    return node->value;
}

static uint64_t field(const Node *node, const uint64_t *row)
{
    return row[node->value % FIELDS];
}

static Node nodes[TREES << (DEPTH + 1)];
static int node_count;

static Node *grow(int depth)
{
    static Evaluate *const operators[] = { add, subtract, multiply, modulo, exclusive_or, shift, minimum, less, choose };
    Node *node = &nodes[node_count++];
    node->value = random_below(1000);
    if (depth == 0 || random_below(8) == 0) {
        node->evaluate = random_below(3) ? field : constant;
    } else {
        node->evaluate = operators[random_below(sizeof operators / sizeof *operators)];
        node->left = grow(depth - 1);
        node->right = grow(depth - 1);
    }
    return node;
}

static uint64_t run_round(void)
{
    Node *trees[TREES];
    uint64_t row[FIELDS], sum = 0;
    node_count = 0;
    for (int i = 0; i < TREES; i++)
        trees[i] = grow(DEPTH);
    for (int rows = 0; rows < ROWS; rows++) {
        for (int i = 0; i < FIELDS; i++)
            row[i] = random_below(1000000);
        for (int i = 0; i < TREES; i++)
            sum = sum * 3 + trees[i]->evaluate(trees[i], row);
    }
    return sum;
}
