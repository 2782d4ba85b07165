/* Recursion: an alpha-beta search of four-in-a-row from a random opening. */
#include "kernel.h"

enum { COLUMNS = 7, ROWS = 6, STRIDE = 8, DEPTH = 8, WIN = 10000 };

/* Column by column, inside a border of empty cells. The players are 1 and -1. */
static signed char board[(COLUMNS + 2) * STRIDE];
static int heights[COLUMNS];
static uint64_t positions;

static int drop(int column, int player)
{
    int cell = (column + 1) * STRIDE + ++heights[column];
    board[cell] = player;
    return cell;
}

static int longest_line(int cell)
{
    static const int steps[] = { 1, STRIDE - 1, STRIDE, STRIDE + 1 };
    int longest = 0;
    for (int i = 0; i < 4; i++) {
        int length = 1;
        for (int at = cell + steps[i]; board[at] == board[cell]; at += steps[i])
            length++;
        for (int at = cell - steps[i]; board[at] == board[cell]; at -= steps[i])
            length++;
        if (length > longest)
            longest = length;
    }
    return longest;
}

static int search(int player, int depth, int score, int alpha, int beta)
{
    static const int order[COLUMNS] = { 3, 2, 4, 1, 5, 0, 6 };
    positions++;
    if (depth == 0)
        return score;
    for (int i = 0; i < COLUMNS && alpha < beta; i++) {
        int column = order[i];
        if (heights[column] == ROWS)
            continue;
        int cell = drop(column, player);
        int line = longest_line(cell);
        int gain = line * line * 4 - abs(column - COLUMNS / 2);
        int value = line >= 4 ? WIN + depth : -search(-player, depth - 1, -(score + gain), -beta, -alpha);
        board[cell] = 0;
        heights[column]--;
        if (value > alpha)
            alpha = value;
    }
    return alpha;
}

static uint64_t run_round(void)
{
    memset(board, 0, sizeof board);
    memset(heights, 0, sizeof heights);
    for (int move = 0; move < 4; move++)
        drop(random_below(COLUMNS), move % 2 ? -1 : 1);
    int value = search(1, DEPTH, 0, -2 * WIN, 2 * WIN);
    return positions + value;
}
