// One name in three versions, of which the middle one is the default.
int first(void) { return 1; }
int second(void) { return 2; }
int third(void) { return 3; }
__asm__(".symver first, versioned@V1\n.symver second, versioned@@V2\n.symver third, versioned@V3");

int only_old(void) { return 4; }
__asm__(".symver only_old, retired@V1");
