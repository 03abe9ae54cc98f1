/* Prints the RAM that one stream takes: its state, and the deepest stack that a step reaches. */
#include <stdio.h>

#include "prs.h"

#define PAINTED_WORDS 16384

static prs_state state;
static prs_sample in[PRS_INPUTS], out[PRS_OUTPUTS];

static int stack_bytes_of_step(uint32_t paint)
{
    volatile uint32_t *top;
    int depth;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (depth = 1; depth <= PAINTED_WORDS; depth++)
        top[-depth] = paint;
    prs_step(&state, in, out);
    for (depth = PAINTED_WORDS; depth > 0 && top[-depth] == paint;)
        depth--;
    return 4 * depth;
}

int main(void)
{
    prs_reset(&state);
    const int stack_bytes = stack_bytes_of_step(0xC5C5C5C5u);
    printf("state: %d bytes\nstack: %d bytes\n", (int)sizeof state, stack_bytes);
    return 0;
}
