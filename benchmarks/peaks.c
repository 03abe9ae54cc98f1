/* What one AVX-512 core can do at best. Each function repeats its work `rounds` times. */

/* 12 independent instructions, written out so that the compiler adds nothing between them. */
#define TWELVE(instruction)                                                                        \
    ".irp k,1,2,3,4,5,6,7,8,9,10,11,12\n" instruction " %zmm0, %zmm0, %zmm\\k\n.endr"

/* 12 x 16 multiply-adds a round. */
void multiply_float(long rounds)
{
    __asm__("vzeroall");
    while (rounds--)
        __asm__(TWELVE("vfmadd231ps"));
    __asm__("vzeroupper");
}

/* 12 x 32 multiply-adds a round. */
void multiply_quant(long rounds)
{
    while (rounds--)
        __asm__(TWELVE("vpdpwssd"));
    __asm__("vzeroupper");
}

/* Reads `bytes` bytes a round, a multiple of 512. */
void read_memory(long rounds, const char *memory, long bytes)
{
    while (rounds--)
        for (const char *at = memory; at < memory + bytes; at += 512)
            __asm__(".irp k,0,1,2,3,4,5,6,7\nvmovaps 64 * \\k(%0), %%zmm0\n.endr" ::"r"(at));
    __asm__("vzeroupper");
}
