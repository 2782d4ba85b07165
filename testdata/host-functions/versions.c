/* One name in two versions. */
int old_answer(void) { return 1; }
int new_answer(void) { return 2; }
__asm__(".symver old_answer, answer@V1\n.symver new_answer, answer@@V2");
int unused(void) { return 0; }
