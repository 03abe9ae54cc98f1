/* Gives emx-onnx-cgen's C of a two-layer LSTM the interface of ours, so one driver times both.
 * It serves one stream. Two aligned sets of state swap roles, which spares it any copy. */
#include <string.h>

#include "emx_model.c"

#define PATH_NAME "emx"

typedef float emx_sample;
typedef int emx_state; /* which set holds the state */

static float sets[2][5][128] __attribute__((aligned(64)));

static void emx_reset(emx_state *turn)
{
    memset(sets, 0, sizeof sets);
    *turn = 0;
}

static void emx_step(emx_state *turn, const float *in, float *out)
{
    float(*now)[128] = sets[*turn], (*next)[128] = sets[!*turn];
    model((const void *)in, (void *)now[0], (void *)now[1], (void *)now[2], (void *)now[3],
          (void *)now[4], (void *)out, (void *)next[0], (void *)next[1], (void *)next[2],
          (void *)next[3], (void *)next[4]);
    *turn = !*turn;
}
