/* prs-edge: the loops over a lattice's stages, in plain C. Their counts are multiples of 4. */

/* What n stages add to the forecast of the next sample. */
KERNEL pair stages_forecast(const pair *k, const pair *b, int n)
{
    accumulator re = HALF(15), im = HALF(15);
    int i;
    for (i = 0; i < n; i++)
        re = ADD_REAL(re, k[i], b[i]), im = ADD_IMAGINARY(im, k[i], b[i]);
    return ERROR_OF_SUMS(re, im, 15);
}

/* `forward` gets the error that enters each stage, and the one that leaves the last. Only the
 * running sum passes from stage to stage, so a compiler can vectorize the other loops. */
KERNEL void head_errors(pair *errors, pair *RESTRICT forward, const pair *RESTRICT k, const pair *b,
                        pair x)
{
    pair terms[HEAD] ALIGNED;
    int i;
    for (i = 0; i < HEAD; i++)
        terms[i] = reflected(k[i], b[i]);
    forward[0] = x;
    for (i = 0; i < HEAD; i++)
        forward[i + 1] = bounded(x = wrapped_difference(x, terms[i]));
    for (i = 0; i < HEAD; i++)
        errors[i + 1] = less_echo(b[i], k[i], forward[i]);
    errors[0] = forward[0];
}

/* The sample x goes through the head. `errors` gets x and the backward error that leaves each
 * stage, and may be `b` - 1. Returns the head's next forecast. */
KERNEL pair head_filter(pair *errors, const pair *k, const pair *b, pair x)
{
    pair forward[HEAD + 1] ALIGNED;
    head_errors(errors, forward, k, b, x);
    return stages_forecast(k, errors, HEAD);
}

/* The same `errors`, and each coefficient moves so as to shrink its own. Returns the forward error
 * that leaves the head. */
KERNEL pair head_learn(lattice *RESTRICT l, pair *RESTRICT errors, pair x, accumulator pace,
                       accumulator haste, accumulator energy_pace)
{
    pair forward[HEAD + 1] ALIGNED;
    int i;
    head_errors(errors, forward, l->k, l->b, x);
    for (i = 0; i < HEAD; i++) {
        const pair f = forward[i], f_out = forward[i + 1], b = l->b[i], b_out = errors[i + 1];
        const accumulator now = ADD_CONJUGATE_REAL(ADD_CONJUGATE_REAL(NOISE_FLOOR, f, f), b, b);
        const accumulator re = ADD_CONJUGATE_REAL(ADD_CONJUGATE_REAL(0, b, f_out), b_out, f);
        const accumulator im =
            ADD_CONJUGATE_IMAGINARY(ADD_CONJUGATE_IMAGINARY(0, b, f_out), b_out, f);
        l->energies[i] += slowed(now - l->energies[i], energy_pace);
        l->k[i] = moved(l->k[i], re, im, SHORT_PRODUCT(l->energies[i], haste), pace);
    }
    return forward[HEAD];
}

/* `errors` starts with the one that enters the tail, and gets the errors b less their echo of
 * `mean`. The coefficients learn the `lesson`. Returns the tail's next forecast. */
KERNEL pair tail_learn(pair *RESTRICT errors, pair *RESTRICT k, const pair *RESTRICT b, int n,
                       pair mean, pair lesson)
{
    int i;
    for (i = 0; i < n; i++) {
        errors[i + 1] = less_echo(b[i], k[i], mean);
        k[i] = less_echo(k[i], b[i], lesson);
    }
    return stages_forecast(k, errors, n);
}

/* y = u a + v b over the head. y may be a or b. */
KERNEL void blend(pair *y, const pair *a, const pair *b, pair u, pair v)
{
    int i;
    for (i = 0; i < HEAD; i++)
        y[i] = blended(u, a[i], v, b[i]);
}

/* y = x where `truth` holds, and otherwise 0. y may be x. */
KERNEL void keep_pairs(pair *y, const pair *x, int n, int32_t truth)
{
    int i;
    for (i = 0; i < n; i++)
        y[i] = either_pair(truth, x[i], pair_of(0, 0));
}
