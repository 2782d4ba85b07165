// Does what its arguments say, one command after another.
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

extern char **environ;
int constructed;
int knob;

__attribute__((constructor)) static void construct(void) { constructed = 1; }

static void copy(int from, int to)
{
	char buffer[4096];
	if (from < 0 || to < 0) {
		printf("%s\n", strerror(errno));
		return;
	}
	for (ssize_t count; (count = read(from, buffer, sizeof buffer)) > 0;)
		if (write(to, buffer, count) != count) exit(3);
}

static void list(const char *folder)
{
	struct dirent **names;
	int count = scandir(folder, &names, NULL, alphasort);
	for (int i = 2; i < count; i++) printf("%s\n", names[i]->d_name);
}

int main(int argc, char **argv)
{
	static char block[1 << 16];
	setvbuf(stdout, NULL, _IONBF, 0);
	for (char **word = argv + 1; *word; word++) {
#define IS(name) (strcmp(*word, name) == 0)
		if (IS("echo")) printf("%s\n", *++word);
		else if (IS("warn")) fputs(*++word, stderr);
		else if (IS("cat")) copy(0, 1);
		else if (IS("head")) putchar(read(0, block, 1) == 1 ? block[0] : '?');
		else if (IS("read")) copy(open(*++word, O_RDONLY), 1);
		else if (IS("write")) copy(0, open(*++word, O_WRONLY | O_CREAT | O_TRUNC, 0644));
		else if (IS("mkdir")) printf("%s\n", strerror(mkdir(*++word, 0755) ? errno : 0));
		else if (IS("list")) list(*++word);
		else if (IS("env")) for (char **it = environ; *it; it++) printf("%s\n", *it);
		else if (IS("pwd")) printf("%s\n", getcwd(block, sizeof block));
		else if (IS("time")) printf("%ld\n", (long)time(NULL));
		else if (IS("knob")) printf("%d\n", knob);
		else if (IS("exec")) return execv(word[1], word + 1), printf("%s\n", strerror(errno)), 0;
		else if (IS("fork")) { if (fork() == 0) sleep(1000); }
		else if (IS("flood")) for (;;) fwrite(block, 1, sizeof block, stdout);
		else if (IS("touch")) for (;;) memset(malloc(1 << 20), 1, 1 << 20);
		else if (IS("spin")) for (;;);
		else if (IS("sleep")) sleep(1000);
		else if (IS("crash")) *(volatile int *)8 = 0;
		else if (IS("exit")) return atoi(*++word);
		else return 2;
	}
	return 0;
}
