/* |x| of an input, as the step takes it. */
static accumulator input_size(sample x)
{
    const accumulator size = x < 0 ? -(accumulator)x : x;
    return size > ${largest_size} ? ${largest_size} : size > 0 ? size : 0;
}

/* A filter magnifies a stand-in's error, and the next stand-in feeds that back. So for a while
 * after a loss, forecasts are clipped in proportion to the input's level, which each loss lowers.
 * With no `lost`, all estimates arrived. */
static void clip_forecast(${prefix}_state *state, const uint8_t *lost, sample *out)
{
    int i;
    for (i = 0; i < ${PREFIX}_OUTPUTS; i++) {
        accumulator level = state->level[i], limit;
        if (lost && lost[i / ${PREFIX}_VALUES_PER_LINK])
            level = level - (level ${loss_share});
        else
            level = level + input_size(state->newest[i]) - (level ${level_share});
        limit = ${reach};
        out[i] = (sample)(out[i] > limit ? limit : out[i] < -limit ? -limit : out[i]);
        state->expected[i] = out[i];
        state->level[i] = level;
    }
    state->watch[0]--;
}

