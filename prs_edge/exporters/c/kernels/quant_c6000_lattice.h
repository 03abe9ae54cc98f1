/* prs-edge: the loops of wide_stages.h, as calls of the C6000 assembly. */

CALLER pair stages_forecast(const pair *k, const pair *b, int n)
{
    pair PUBLIC(c6000_stages_forecast)(const pair *, const pair *, int);
    return PUBLIC(c6000_stages_forecast)(k, b, n >> 1);
}

CALLER pair head_filter(pair *errors, const pair *k, const pair *b, pair x)
{
    pair PUBLIC(c6000_head_filter)(pair *, const pair *, const pair *, pair);
    return PUBLIC(c6000_head_filter)(errors, k, b, x);
}

CALLER pair head_learn(lattice *l, pair *errors, pair x, accumulator pace, accumulator haste,
                       accumulator energy_pace)
{
    pair PUBLIC(c6000_head_learn)(accumulator *, pair *, pair, accumulator, accumulator,
                                  accumulator);
    return PUBLIC(c6000_head_learn)(l->energies, errors, x, pace, haste, energy_pace);
}

CALLER pair tail_learn(pair *errors, pair *k, const pair *b, int n, pair mean, pair lesson)
{
    void PUBLIC(c6000_tail_learn)(pair *, pair *, const pair *, int, pair, pair);
    PUBLIC(c6000_tail_learn)(errors + 1, k, b, n >> 1, mean, lesson);
    return stages_forecast(k, errors, n);
}

CALLER void blend(pair *y, const pair *a, const pair *b, pair u, pair v)
{
    void PUBLIC(c6000_blend)(pair *, const pair *, const pair *, pair, pair);
    PUBLIC(c6000_blend)(y, a, b, u, v);
}

CALLER void keep_pairs(pair *y, const pair *x, int n, int32_t truth)
{
    void PUBLIC(c6000_keep_pairs)(pair *, const pair *, int, int32_t);
    PUBLIC(c6000_keep_pairs)(y, x, n >> 1, truth);
}

CALLER accumulator follow_trends(accumulator *trends, const pair *before, const pair *after,
                                 accumulator inverse_rate)
{
    accumulator PUBLIC(c6000_follow_trends)(accumulator *, const pair *, const pair *, accumulator);
    return PUBLIC(c6000_follow_trends)(trends, before, after, inverse_rate);
}
