// An ordinary C program. Its last argument says how it ends.
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

int main(int argc, char **argv) {
    const char *ending = argv[argc - 1];
    if (!strcmp(ending, "abort")) abort();
    if (!strcmp(ending, "fault")) asm volatile("unimp");
    if (!strcmp(ending, "cat"))
        while (getchar() != EOF);

    for (int i = 0; i < argc; i++) printf("argument %d is %s\n", i, argv[i]);
    char *line = calloc(1, 40);
    if (!strcmp(ending, "input")) {
        fputs(fgets(line, 40, stdin), stdout);
        printf("and %d more\n", (int)read(0, line, 40));
    }

    FILE *file = fopen("notes.txt", "w");
    fprintf(file, "%.3f and more\n", argc / 3.0);
    fclose(file);
    file = fopen("notes.txt", "r");
    fseek(file, 2, SEEK_SET);
    fputs(fgets(line, 40, file), stdout);
    fclose(file);
    printf("removed: %d\n", remove("notes.txt"));
    if (!fopen("notes.txt", "r")) puts(strerror(errno));
    printf("after 2024: %d\n", time(NULL) > 1704067200);
    return 7;
}
