/* Pointer chasing: a balanced search tree (a treap) of 2.5 MB under inserts and lookups, then a list through it. */
#include "kernel.h"

enum { NODES = 1 << 16, LOOKUPS = 2 * NODES, KEYS = 4 * NODES, WALKS = 8 };

typedef struct Node {
    struct Node *child[2], *next;
    uint32_t key, priority;
    uint64_t hits;
} Node;

static Node nodes[NODES];

static Node *insert(Node *root, Node *node)
{
    if (!root)
        return node;
    int side = node->key > root->key;
    Node *child = root->child[side] = insert(root->child[side], node);
    if (child->priority <= root->priority)
        return root;
    root->child[side] = child->child[!side];
    child->child[!side] = root;
    return child;
}

/* Threads the nodes in key order, in front of `rest`. */
static Node *thread(Node *root, Node *rest)
{
    if (!root)
        return rest;
    root->next = thread(root->child[1], rest);
    return thread(root->child[0], root);
}

static uint64_t run_round(void)
{
    Node *root = NULL;
    for (int i = 0; i < NODES; i++) {
        nodes[i] = (Node){ .key = random_below(KEYS) };
        nodes[i].priority = random_word();
        root = insert(root, &nodes[i]);
    }
    for (int i = 0; i < LOOKUPS; i++) {
        uint32_t key = random_below(KEYS);
        Node *node = root;
        while (node && node->key != key)
            node = node->child[key > node->key];
        if (node)
            node->hits++;
    }
    Node *first = thread(root, NULL);
    uint64_t sum = 0;
    for (int walk = 0; walk < WALKS; walk++)
        for (Node *node = first; node; node = node->next)
            sum = sum * 3 + node->key + node->hits;
    return sum;
}
