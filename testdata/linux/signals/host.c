/* Says when it is ready for a signal from outside, then does as its first argument says. */
#include "signals.h"
#include <poll.h>
#include <termios.h>

static void say(int signal, siginfo_t *info, void *context)
{
    printf("got %d\n", signal);
    count++;
}

int main(int argc, char **argv)
{
    struct termios settings;
    setvbuf(stdout, 0, _IOLBF, 0);
    for (int i = 2; i < argc; i++)
        on(atoi(argv[i]), say, 0);
    if (!strcmp(argv[1], "keys") && tcgetattr(0, &settings) == 0) {
        settings.c_lflag &= ~(ICANON | ECHO);
        tcsetattr(0, TCSANOW, &settings);
    }
    if (!strcmp(argv[1], "count")) {
        on(SIGALRM, record, 0);
        tick(1);
        long rounds = 0;
        for (; count < 5; rounds++)
            ;
        return printf("%ld\n", rounds) < 0;
    }
    puts("ready");
    do {
        if (!strcmp(argv[1], "read") || !strcmp(argv[1], "keys"))
            SHOW(getchar());
        if (!strcmp(argv[1], "poll"))
            poll(0, 0, -1);
        if (!strcmp(argv[1], "flood"))
            printf("%4000s", "");
    } while (argc == 2 || count < argc - 2);
}
