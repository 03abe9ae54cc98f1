/* What the predictor has found of its link. The first two are at the scale of an output. */
typedef struct ${prefix}_link_status {
    ${prefix}_sample level; /* the RMS of the recent inputs */
    ${prefix}_sample error; /* the recent mean error of the forecast magnitude */
    uint8_t settled;  /* 0 for 500 steps after a reset, and while it learns a changed channel */
    uint8_t clipping; /* an input has reached full scale within 64 steps: scale the inputs down */
    uint8_t holding;  /* the newest input was so far off that it was held back */
} ${prefix}_link_status;

static inline void ${prefix}_status(const ${prefix}_state *state, ${prefix}_link_status *status)
{
    status->level = state->latest_level[0];
    status->error = state->latest_error[0];
    status->settled = state->latest_flags[0] > 0;
    status->clipping = state->latest_flags[1] > 0;
    status->holding = state->latest_flags[2] > 0;
}

