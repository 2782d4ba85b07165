/* Prints what CPUID says through gcc's and glibc's own readers, or runs an instruction from beyond x86-64-v2. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    const char *extension = argc > 1 ? argv[1] : "";
    if (strcmp(extension, "AVX2") == 0)
        __asm__ volatile("vpaddd %ymm2, %ymm1, %ymm0");
    if (strcmp(extension, "AVX512F") == 0)
        __asm__ volatile("vpaddd %zmm2, %zmm1, %zmm0");
    if (strcmp(extension, "BMI2") == 0)
        __asm__ volatile("pdep %rax, %rax, %rax");
    if (strcmp(extension, "AES") == 0)
        __asm__ volatile("aesenc %xmm1, %xmm0");
    if (strcmp(extension, "XSAVE") == 0)
        __asm__ volatile("xgetbv");

#define SHOW(name) if (__builtin_cpu_supports(name)) printf("%s ", name);
    SHOW("x86-64-v2") SHOW("x86-64-v3") SHOW("mmx") SHOW("sse4.2") SHOW("popcnt")
    SHOW("avx") SHOW("fma") SHOW("bmi") SHOW("aes") SHOW("pclmul") SHOW("movbe") SHOW("xsave")
    printf("%ld %ld %ld %ld\n", sysconf(_SC_LEVEL1_DCACHE_LINESIZE), sysconf(_SC_LEVEL1_DCACHE_SIZE) >> 10,
           sysconf(_SC_LEVEL2_CACHE_SIZE) >> 10, sysconf(_SC_LEVEL3_CACHE_SIZE) >> 10);
}
