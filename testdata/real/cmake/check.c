#include <stdio.h>
#include <stdlib.h>

int answer(void);

int main(int argc, char **argv)
{
	printf("the answer is %d\n", answer());
	return argc != 2 || answer() != atoi(argv[1]);
}
