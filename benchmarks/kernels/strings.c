/* Strings through libc: formats a log, then splits, searches, scans and copies its lines. */
#include "kernel.h"
#include <ctype.h>
#include <strings.h>

enum { LINES = 2000, LINE_SIZE = 128 };

static char log_text[LINES * LINE_SIZE];

static void write_log(void)
{
    static const char *const methods[] = { "GET", "get", "POST", "Put" };
    char *out = log_text;
    for (int i = 0; i < LINES; i++) {
        char folder[16], file[16];
        random_name(folder);
        random_name(file);
        uint64_t word = random_word();
        out += snprintf(out, LINE_SIZE, "%02d:%02d %s /%s/%s.html?id=%lx %-6s %u\n", i / 60, i % 60,
                        methods[word & 3], folder, file, (unsigned long)(word >> 24), folder, random_below(1000000));
    }
}

static uint64_t read_line(char *line)
{
    int hour, minute;
    char method[8], path[LINE_SIZE], title[LINE_SIZE];
    require(sscanf(line, "%d:%d %7s %127s", &hour, &minute, method, path) == 4, "a line has its fields");
    uint64_t sum = hour * 60 + minute + (strcasecmp(method, "get") == 0);
    sum += strtoul(strstr(path, "?id=") + 4, NULL, 16) + strtol(strrchr(line, ' '), NULL, 10);
    path[strcspn(path, ".?")] = 0;
    title[0] = 0;
    for (char *rest, *part = strtok_r(path, "/", &rest); part; part = strtok_r(NULL, "/", &rest)) {
        part[0] = toupper((unsigned char)part[0]);
        strcat(strcat(title, part), " ");
    }
    return sum + strlen(title) + (strcmp(title, "N") < 0);
}

static uint64_t run_round(void)
{
    write_log();
    uint64_t sum = 0;
    char name[16];
    random_name(name);
    for (const char *at = log_text; (at = strstr(at, name)); at++)
        sum++;
    for (const char *at = log_text, *end; (end = strchr(at, '\n')); at = end + 1) {
        char line[LINE_SIZE];
        memcpy(line, at, end - at);
        line[end - at] = 0;
        sum = sum * 31 + read_line(line);
    }
    return sum;
}
