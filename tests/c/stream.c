/* Runs the model over the steps in in.bin, into out.bin. State and samples have exactly their size
 * on the heap, where the address sanitizer watches both ends. State and stack start as junk. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "prs.h"

static void soil_stack(int junk)
{
    volatile unsigned char stack[8192];
    for (size_t i = 0; i < sizeof stack; i++)
        stack[i] = (unsigned char)junk;
}

int main(void)
{
    void (*volatile soil)(int) = soil_stack; /* never inlined */
    FILE *from = fopen("in.bin", "rb"), *to = fopen("out.bin", "wb");
    prs_state *state = malloc(sizeof *state);
    prs_sample *values = malloc(PRS_INPUTS * sizeof *values);
    const int junk = fgetc(from);
    memset(state, junk, sizeof *state);
    soil(junk);
    prs_reset(state);
    while (fread(values, sizeof *values, PRS_INPUTS, from) == PRS_INPUTS) {
        prs_step(state, values, values);
        fwrite(values, sizeof *values, PRS_OUTPUTS, to);
    }
    free(state);
    free(values);
    return fclose(from) | fclose(to);
}
