/* prs-edge: a complex lattice filter that learns as it runs.
 *
 * A stage has a reflection coefficient k (Q15) and its last backward error b, in counts and within
 * ±2^14. The stages of the head learn by Burg's rule. In the tail that follows, coefficients are
 * small and errors are all about alike, which allows a much cheaper step.
 */

#define LOG(real) Q(real, 15) /* a log2, mostly of a power */
#define HEAD 16
#define WATCHED 8      /* the last stages of the head, whose drift shortens the memory */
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
    return pair_of_sums(ADD_CONJUGATE_REAL(HALF(15), k, z),
                        ADD_CONJUGATE_IMAGINARY(HALF(15), k, z));
}

#define ERROR_OF_SUMS(re, im, bits) \
    pair_of(SATURATED(DOWN(re, bits), 15), SATURATED(DOWN(im, bits), 15))

/* a - conj(k) z. */
static inline pair less_echo(pair a, pair k, pair z)
{
    return difference(a, conjugate_reflected(k, z));
}

/* u a + v b, for the factors u and v in Q13. */
static inline pair blended(pair u, pair a, pair v, pair b)
{
    return ERROR_OF_SUMS(ADD_REAL(ADD_REAL(HALF(13), u, a), v, b),
                         ADD_IMAGINARY(ADD_IMAGINARY(HALF(13), u, a), v, b), 13);
}

/* The loops over stages. wide_stages.h says what each does. */
#if defined(PATH_CORTEX_M)
#include "quant_cortex_m_lattice.h"
#elif defined(PATH_HELIUM)
#include "quant_helium_lattice.h"
#elif defined(PATH_C6000_ASSEMBLY)
#include "quant_c6000_lattice.h"
#elif QUANTIZED && (defined(PATH_AVX2) || defined(PATH_AVX512))
#include "quant_x86_lattice.h"
#else
#include "wide_stages.h"
#endif

#if !defined(PATH_CORTEX_M) && !defined(PATH_HELIUM)
#define copy_pairs(y, x, n) keep_pairs(y, x, n, -1)
#define clear_unless(truth, y, n) keep_pairs(y, y, n, truth)
#endif

#if !defined(PATH_HELIUM) && !defined(PATH_C6000_ASSEMBLY)

static inline accumulator follow_trend(accumulator *trend, accumulator scaled_step)
{
    const accumulator gradient = SATURATED(DOWN(scaled_step, 6), 13), mean = DOWN(*trend, 7);
    *trend += gradient - mean;
    return gradient * mean;
}

/* The trends follow the steps of the WATCHED coefficients, first in their real parts and then in
 * their imaginary. Returns how far those steps went along them. No step is over 2^14. */
KERNEL accumulator follow_trends(accumulator *RESTRICT trends, const pair *before,
                                 const pair *after, accumulator inverse_rate)
{
    accumulator along = 0;
    int i;
    for (i = 0; i < WATCHED; i++) {
        const pair step = wrapped_difference(after[i], before[i]);
        along += follow_trend(trends + i, real_part(step) * inverse_rate);
        along += follow_trend(trends + WATCHED + i, imaginary_part(step) * inverse_rate);
    }
    return along;
}

#endif

static inline accumulator power_of(pair z)
{
    return ADD_CONJUGATE_REAL(0, z, z);
}

/* The forecast, in which the tail's part counts for `trust` (Q15). */
static inline pair with_tail(pair head_sum, pair tail_sum, accumulator trust)
{
    return difference(head_sum, reflected(pair_of(-trust, 0), tail_sum));
}

/* One part of the factor by which the tail learns from this error. */
static inline accumulator tail_gain(accumulator error, accumulator gain)
{
    return SATURATED(-SATURATED(PRODUCT(error, gain, 15), 16), 16);
}

/* Learn from x, and return the forecast `horizon` ahead. `memory` is the log of the samples that
 * it remembers, and `doubt` a log that slows the learning. */
KERNEL pair lattice_step(lattice *l, int tail, int horizon, pair x, accumulator memory,
                         accumulator doubt)
{
    pair *const b = (pair *)(l + 1) - HEAD, *const tail_k = b + HEAD + tail;
    pair errors[MOST_HORIZON + MOST_STAGES] ALIGNED, *newest = errors + MOST_HORIZON - 1;
    const accumulator slowness = memory + doubt + LOG(0.5);
    const pair entering = head_learn(l, newest, x, PACE(slowness), HASTE(slowness),
                                     PACE(smaller(memory, LOG(7)) + doubt));

    /* The tail's stages all reflect its mean forward error, and all learn from the last one. */
    const pair mean = difference(entering, reflected(pair_of(Q(0.5, 15), 0), l->tail_sum));
    const pair last = difference(entering, l->tail_sum);
    const accumulator energy = logarithm(l->energies[HEAD - 1] + 31, 0);
    const accumulator lag = larger(memory, LOG(5) + (accumulator)tail * LOG(1. / 32)) + doubt;
    const accumulator gain = exponential(smaller(LOG(1) - lag - energy, LOG(-15)), 45);
    const pair lesson =
        pair_of(tail_gain(real_part(last), gain), tail_gain(imaginary_part(last), gain));
    accumulator trust;
    l->tail_sum = tail_learn(newest + HEAD, tail_k, b + HEAD, tail, mean, lesson);
    copy_pairs(b, newest, HEAD + tail);

    /* It runs on its own forecasts. They leave errors too small for the tail to reflect. */
    trust = exponential(memory - logarithm(exponential(memory, 0) + 159, 0), 15);
    l->expected = x = with_tail(stages_forecast(l->k, newest, HEAD), l->tail_sum, trust);
    while (--horizon > 0) {
        x = head_filter(newest - 1, l->k, newest, x);
        x = with_tail(x, stages_forecast(tail_k, --newest + HEAD, tail), trust);
    }
    return x;
}
