"""`python3 mixed.py ROUNDS`: calls, objects, dictionaries, strings and floats. Prints a checksum."""

import sys


def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


class Node:
    def __init__(self, key):
        self.key, self.left, self.right = key, None, None

    def insert(self, key):
        side = "left" if key < self.key else "right"
        child = getattr(self, side)
        if child is None:
            setattr(self, side, Node(key))
        else:
            child.insert(key)

    def height(self):
        return 1 + max(child.height() if child else 0 for child in (self.left, self.right))


def numbers(seed, count, limit):
    for _ in range(count):
        seed = (seed * 1103515245 + 12345) % 2147483648
        yield seed // 65536 % limit


def tree(seed):
    root = Node(15000)
    for key in numbers(seed, 2000, 30000):
        root.insert(key)
    return root.height()


def words(seed):
    counts = {}
    for word in " ".join(sorted(f"w{n:x}" for n in numbers(seed, 8000, 3000))).upper().split():
        counts[word] = counts.get(word, 0) + 1
    return len(counts)


def escapes():
    total = 0
    for row in range(30):
        for column in range(60):
            a, b, x, y, steps = column / 24 - 2, row / 15 - 1, 0.0, 0.0, 0
            while steps < 50 and x * x + y * y < 4:
                x, y, steps = x * x - y * y + a, 2 * x * y + b, steps + 1
            total += steps
    return total


checksum = 0
for n in range(int(sys.argv[1])):
    checksum = (checksum * 31 + fibonacci(22) + tree(n) + words(n) + escapes()) % 1000000007
print(checksum)
