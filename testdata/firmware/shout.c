// The firmware of the manual's examples. It repeats a line of input in capitals, and exits with its length.
#include "board.h"

int main(void) {
    for (int length = 0;; length++) {
        while (!(UART[5] & 1));
        char c = UART[0];
        if (c == '\n') return length;
        put(c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c);
    }
}
