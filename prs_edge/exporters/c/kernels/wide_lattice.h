/* prs-edge: a complex lattice filter that learns as it runs.
 *
 * A stage has a reflection coefficient k (Q15) and its last backward error b, in counts and within
 * ±2^14. The stages of the head learn by Burg's rule. In the tail that follows, coefficients are
 * small and errors are all about alike, which allows a much cheaper step.
 */

#define LOG(real) Q(real, 15) /* a log2, mostly of a power */
#define HEAD 16
#define NOISE_FLOOR 32 /* added to each energy, so that nothing is learnt from rounding */

/* In the state, the tail's errors follow this, and then its coefficients. They come in fours. */
typedef struct {
    pair expected;              /* the forecast of the next sample */
    pair tail_sum;              /* what the tail would add to it, if it were trusted in full */
    accumulator energies[HEAD]; /* means of each stage's two errors, squared and added */
    pair k[HEAD], b[HEAD];
} lattice;

/* k z, and conj(k) z. */
static inline pair reflected(pair k, pair z)
{
    return pair_of_sums(ADD_REAL(HALF(15), k, z), ADD_IMAGINARY(HALF(15), k, z));
}

static inline pair conjugate_reflected(pair k, pair z)
{
    return pair_of_sums(ADD_CONJUGATE_REAL(HALF(15), k, z), ADD_CONJUGATE_IMAGINARY(HALF(15), k, z));
}

#define ERROR_OF_SUMS(re, im, bits) \
    pair_of(SATURATED(DOWN(re, bits), 15), SATURATED(DOWN(im, bits), 15))

#if !defined(PATH_C6000_ASSEMBLY)

/* The sample x goes through the head. `forward` gets the error that enters each stage, and the one
 * that leaves the last. `later` gets the backward error that leaves each, and may be `b`. */
KERNEL void head_filter(pair *later, pair *RESTRICT forward, const pair *RESTRICT k, const pair *b,
                        pair x)
{
#if defined(PATH_VECTOR)
    /* Only the running sum passes from stage to stage. The compiler vectorizes the other loops. */
    pair terms[HEAD] ALIGNED;
    FOR_EACH(i, HEAD, terms[i] = reflected(k[i], b[i]));
    FOR_EACH(i, HEAD, (forward[i] = x, x = wrapped_difference(x, terms[i])));
    FOR_EACH(i, HEAD, forward[i] = bounded(forward[i]));
    FOR_EACH(i, HEAD, terms[i] = difference(b[i], conjugate_reflected(k[i], forward[i])));
    FOR_EACH(i, HEAD, later[i] = terms[i]);
#else
    int i;
    UNROLLED for (i = 0; i < HEAD; i++) {
        const pair own = k[i], back = b[i], f = bounded(x);
        forward[i] = f;
        x = wrapped_difference(x, reflected(own, back));
        later[i] = difference(back, conjugate_reflected(own, f));
    }
#endif
    forward[HEAD] = bounded(x);
}

static inline void adapt_stage(pair *k, accumulator *energy, pair f, pair f_out, pair b, pair b_out,
                               accumulator pace, accumulator haste, accumulator energy_pace)
{
    const accumulator now = ADD_CONJUGATE_REAL(ADD_CONJUGATE_REAL(NOISE_FLOOR, f, f), b, b);
    const accumulator re = ADD_CONJUGATE_REAL(ADD_CONJUGATE_REAL(0, b, f_out), b_out, f);
    const accumulator im = ADD_CONJUGATE_IMAGINARY(ADD_CONJUGATE_IMAGINARY(0, b, f_out), b_out, f);
    *energy += slowed(now - *energy, energy_pace);
    *k = moved(*k, re, im, SHORT_PRODUCT(*energy, haste), pace);
}

/* Each coefficient of the head moves so as to shrink the errors that `head_filter` gave. */
KERNEL void head_adapt(lattice *RESTRICT l, const pair *forward, const pair *later, accumulator pace,
                       accumulator haste, accumulator energy_pace)
{
    IN_FOURS(i, HEAD, adapt_stage(l->k + i, l->energies + i, forward[i], forward[i + 1], l->b[i],
                                  later[i], pace, haste, energy_pace));
}

/* What n stages add to the forecast of the next sample. */
KERNEL pair stages_forecast(const pair *k, const pair *b, int n)
{
    accumulator re = HALF(15), im = HALF(15);
    IN_FOURS(i, n, (re = ADD_REAL(re, k[i], b[i]), im = ADD_IMAGINARY(im, k[i], b[i])));
    return ERROR_OF_SUMS(re, im, 15);
}

/* y = a - conj(b) z, where y may be a. */
KERNEL void tail_update(pair *y, const pair *a, const pair *RESTRICT b, int n, pair z)
{
    IN_FOURS(i, n, y[i] = difference(a[i], conjugate_reflected(b[i], z)));
}

/* y = u a + v b over the head, for the factors u and v in Q13. */
KERNEL void blend(pair *RESTRICT y, const pair *a, const pair *b, pair u, pair v)
{
    IN_FOURS(i, HEAD,
             y[i] = ERROR_OF_SUMS(ADD_REAL(ADD_REAL(HALF(13), u, a[i]), v, b[i]),
                                  ADD_IMAGINARY(ADD_IMAGINARY(HALF(13), u, a[i]), v, b[i]), 13));
}

/* y = x where `truth` holds, and otherwise 0. */
KERNEL void keep_pairs(pair *y, const pair *x, int n, int32_t truth)
{
    IN_FOURS(i, n, y[i] = either_pair(truth, x[i], pair_of(0, 0)));
}

#endif

static inline accumulator power_of(pair z)
{
    return ADD_CONJUGATE_REAL(0, z, z);
}

/* The forecast from the errors b, of which the tail's count for `trust` (Q15). */
static inline pair lattice_forecast(pair *tail_sum, const pair *k, const pair *tail_k, const pair *b,
                                    int tail, accumulator trust)
{
    *tail_sum = stages_forecast(tail_k, b + HEAD, tail);
    return difference(stages_forecast(k, b, HEAD), reflected(pair_of(-trust, 0), *tail_sum));
}

/* One part of the factor by which the tail learns from this error. */
static inline accumulator tail_gain(accumulator error, accumulator gain)
{
    return between(-PRODUCT(error, gain, 15), -32767, 32767);
}

/* Learn from x, and return the forecast `horizon` ahead. `memory` is the log of the samples that
 * it remembers, and `doubt` a log that slows the learning. */
KERNEL pair lattice_step(lattice *l, int tail, int horizon, pair x, accumulator memory,
                         accumulator doubt)
{
    pair *const b = (pair *)(l + 1) - HEAD, *const tail_k = b + HEAD + tail;
    pair errors[MOST_HORIZON + MOST_STAGES + 4] ALIGNED, forward[HEAD + 1] ALIGNED;
    pair *newest = errors + MOST_HORIZON, last, unused;
    const accumulator slowness = memory + doubt + LOG(0.5);
    accumulator gain, trust;

    *newest = x;
    head_filter(newest + 1, forward, l->k, b, x);
    head_adapt(l, forward, newest + 1, PACE(slowness), HASTE(slowness),
               PACE(smaller(memory, LOG(7)) + doubt));

    /* The tail's stages all reflect its mean forward error, and all learn from the last one. */
    last = difference(forward[HEAD], l->tail_sum);
    tail_update(newest + HEAD + 1, b + HEAD, tail_k, tail,
                difference(forward[HEAD], reflected(pair_of(Q(0.5, 15), 0), l->tail_sum)));
    gain = LOG(1) - larger(memory, LOG(5) + tail * LOG(1. / 32)) - doubt - logarithm(l->energies[HEAD - 1] + 31, 0);
    gain = exponential(smaller(gain, LOG(-15)), 45);
    tail_update(tail_k, tail_k, b + HEAD, tail,
                pair_of(tail_gain(real_part(last), gain), tail_gain(imaginary_part(last), gain)));
    keep_pairs(b, newest, HEAD + tail, -1);

    /* It runs on its own forecasts. They leave errors too small for the tail to reflect. */
    trust = exponential(memory - logarithm(exponential(memory, 0) + 159, 0), 15);
    l->expected = x = lattice_forecast(&l->tail_sum, l->k, tail_k, newest, tail, trust);
    while (--horizon > 0) {
        head_filter(newest, forward, l->k, newest, x);
        *--newest = x;
        x = lattice_forecast(&unused, l->k, tail_k, newest, tail, trust);
    }
    return x;
}
