#include <stdio.h>

int main(void)
{
	printf("int answer(void) { return %d; }\n", 6 * 7);
	return 0;
}
