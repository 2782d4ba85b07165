/* Unpredictable branches: writes a JSON document and reads it back by recursive descent. */
#include "kernel.h"

enum { SIZE = 1 << 18, MAX_DEPTH = 5, PASSES = 8 };

static char text[2 * SIZE];
static char *out;
static const char *in;

static void write_string(void)
{
    *out++ = '"';
    out += random_name(out);
    if (random_below(8) == 0)
        out = stpcpy(out, "\\n");
    *out++ = '"';
}

static void write_value(int depth)
{
    static const char *const literals[] = { "true", "false", "null" };
    uint32_t kind = random_below(depth < MAX_DEPTH ? 8 : 6);
    if (kind < 2) {
        write_string();
    } else if (kind < 5) {
        if (kind == 2)
            *out++ = '-';
        for (int digits = 1 + random_below(9); digits > 0; digits--)
            *out++ = '1' + random_below(9);
    } else if (kind == 5) {
        out = stpcpy(out, literals[random_below(3)]);
    } else {
        int object = kind == 6;
        *out++ = object ? '{' : '[';
        for (int left = random_below(7); left > 0; left--) {
            if (object) {
                write_string();
                out = stpcpy(out, ": ");
            }
            write_value(depth + 1);
            if (left > 1)
                out = stpcpy(out, random_below(4) ? ", " : ",\n    ");
        }
        *out++ = object ? '}' : ']';
    }
}

static int accept(char wanted)
{
    while (*in == ' ' || *in == '\n' || *in == '\t' || *in == '\r')
        in++;
    if (*in != wanted)
        return 0;
    in++;
    return 1;
}

static uint64_t read_string(void)
{
    uint64_t hash = 5381;
    for (unsigned char c; (c = *in++) != '"'; hash = hash * 33 + c) {
        require(c >= ' ', "a string ends");
        if (c == '\\') {
            c = *in++;
            c = c == 'n' ? '\n' : c == 't' ? '\t' : c;
        }
    }
    return hash;
}

static uint64_t read_value(void)
{
    uint64_t value = 0;
    if (accept('"'))
        return read_string();
    if (*in == '{' || *in == '[') {
        char close = *in++ == '{' ? '}' : ']';
        if (accept(close))
            return close;
        do {
            if (close == '}') {
                require(accept('"'), "a key");
                value ^= read_string();
                require(accept(':'), "a colon");
            }
            value = value * 7 + read_value();
        } while (accept(','));
        require(accept(close), "a closing bracket");
        return value;
    }
    if (*in == 't' || *in == 'f' || *in == 'n') {
        while (*in >= 'a' && *in <= 'z')
            value += *in++;
        return value;
    }
    int negative = accept('-');
    while (*in >= '0' && *in <= '9')
        value = value * 10 + (*in++ - '0');
    return negative ? -value : value;
}

static uint64_t run_round(void)
{
    for (out = text; out < text + SIZE; *out++ = '\n')
        write_value(0);
    *out = 0;
    uint64_t sum = 0;
    for (int pass = 0; pass < PASSES; pass++)
        for (in = text; !accept(0);)
            sum = sum * 3 + read_value();
    return sum;
}
