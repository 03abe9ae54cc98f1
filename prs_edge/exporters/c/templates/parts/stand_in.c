/* For a lost value: the parabola through the last two inputs and the latest forecast. */
static sample stand_in(const ${prefix}_state *state, int i)
{
    const accumulator sum = ${stand_in_sum};
    const sample guess = ${stand_in_guess};
    return ${stand_in};
}

void ${prefix}_step_masked(${prefix}_state *state, const ${prefix}_sample *in, const uint8_t *lost,
                     ${prefix}_sample *out)
{
    sample watch = state->watch[0];
    int i;
    for (i = 0; i < ${PREFIX}_INPUTS; i++) {
        if (state->watch[0] < 1)
            state->level[i] = ${level_memory} * (input_size(state->earlier[i]) + input_size(state->newest[i]));
        if (lost[i / ${PREFIX}_VALUES_PER_LINK])
            watch = ${watched_steps};
        out[i] = lost[i / ${PREFIX}_VALUES_PER_LINK] ? stand_in(state, i) : in[i];
    }
    state->watch[0] = 0; /* the step would take a stand-in for an estimate */
    ${prefix}_step(state, out, out);
    state->watch[0] = watch;
    if (watch > 0)
        clip_forecast(state, lost, out);
}
