/* Each record of in.bin is a flag for a lost pilot, and then an input. out.bin gets the forecast,
 * the bound and the status. The state has exactly its size on the heap, and starts as junk. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "prs.h"

int main(void)
{
    FILE *from = fopen("in.bin", "rb"), *to = fopen("out.bin", "wb");
    prs_state *state = malloc(sizeof *state);
    prs_sample in[1 + PRS_INPUTS], out[PRS_OUTPUTS + 6], *more = out + PRS_OUTPUTS;
    prs_link_status status;
    memset(state, 0xFF, sizeof *state);
    prs_reset(state);
    while (fread(in, sizeof in, 1, from)) {
        if (in[0])
            prs_skip(state, out);
        else
            prs_step(state, in + 1, out);
        prs_status(state, &status);
        more[0] = prs_bound(state), more[1] = status.level, more[2] = status.error;
        more[3] = status.settled, more[4] = status.clipping, more[5] = status.holding;
        fwrite(out, sizeof out, 1, to);
    }
    free(state);
    return fclose(from) | fclose(to);
}
