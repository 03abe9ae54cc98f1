/* prs-edge: what the predictor that learns on the device does with a lost or a doubtful sample.
 *
 * The lattice takes its own forecast in place of such a sample. Two columns say how an error in the
 * recent stand-ins shows in the backward errors of the head. Later samples reveal those errors, and
 * Potter's square-root Kalman filter takes them out.
 */

#include "wide_lattice.h"

#define COLUMN_UNIT 1024 /* an error of the usual size, in a column */
#define FIRST_NOISE LOG(20)

typedef struct {
    pair surprise, turn;        /* the last sample less its forecast, and the angle between (Q13) */
    pair effects[2];            /* what each column adds to the forecast */
    pair columns[2 * HEAD + 1]; /* for the newest stand-in, then for all before it, then a spare */
    accumulator misfit;         /* the power of the last surprise that its turn does not explain */
    accumulator excess;         /* log of that surprise's power over its variance */
    accumulator noise;          /* log of a forecast's usual variance, less FIRST_NOISE */
    accumulator doubt;          /* log of the factor by which stand-ins raise that variance */
    accumulator alarms, unrest; /* Q12, recent means of large surprises, and of their power */
    accumulator held;           /* 1 if the last sample was held back */
} guard_memory;

/* u z and conj(u) z, for a factor u in Q13. */
static inline pair weighed(pair u, pair z)
{
    return ERROR_OF_SUMS(ADD_REAL(HALF(13), u, z), ADD_IMAGINARY(HALF(13), u, z), 13);
}

static inline pair conjugate_weighed(pair u, pair z)
{
    return ERROR_OF_SUMS(ADD_CONJUGATE_REAL(HALF(13), u, z),
                         ADD_CONJUGATE_IMAGINARY(HALF(13), u, z), 13);
}

/* The factor (Q13) of size 1 with the phase of z, however small that is. */
static inline pair phase_of(pair z)
{
    const int32_t is_zero = is_less(power_of(z), 1);
    const accumulator power = logarithm(larger(power_of(z) - 1, 0), 0);
    const accumulator scale = exponential(-DOWN(power, 1), 28);
    return pair_of(DOWN(either(is_zero, 1, real_part(z)) * scale, 15),
                   DOWN(either(is_zero, 0, imaginary_part(z)) * scale, 15));
}

/* An effect times a number in Q15, as a factor in Q13. */
static inline pair as_factor(pair effect, accumulator scale)
{
    return pair_of(DOWN(real_part(effect) * scale, 12), DOWN(imaginary_part(effect) * scale, 12));
}

/* The factor (Q13) that turns a column into half the effect of an error of a + b. */
static inline pair half_effect(pair a, pair b)
{
    return pair_of(4 * SATURATED(real_part(a) + real_part(b), 13),
                   4 * SATURATED(imaginary_part(a) + imaginary_part(b), 13));
}

/* How unlikely an error of this power is, as a log. Errors of the usual size all count alike. */
static inline accumulator cost_of(accumulator power, accumulator variance)
{
    return larger(logarithm(power, 0) - variance, LOG(1.25));
}

/* Potter's update, by the new surprise. The errors also turn, and get back what was `restored`.
 * Where the sample is `missing`, the fresh column joins the older one and starts anew. */
static inline void correct_errors(guard_memory *RESTRICT g, lattice *RESTRICT l, pair turn,
                                  pair restored, int32_t missing)
{
    const pair none = pair_of(0, 0), one = pair_of(Q(1, 13), 0);
    const pair first = g->effects[0], second = g->effects[1];
    const pair both = difference(first, difference(none, second));
    const accumulator inverse_spread = exponential(-DOWN(g->doubt, 1), 15);
    const accumulator damping = logarithm(inverse_spread + Q(1, 15), 15) + g->doubt;
    const accumulator shrinking = either(missing, 0, exponential(-DOWN(damping, 1), 15));
    const pair p = as_factor(first, shrinking), q = as_factor(second, shrinking);
    const pair scaled =
        weighed(pair_of(either(missing, 0, DOWN(inverse_spread, 2)), 0), g->surprise);
    pair *const fresh = g->columns, *const older = fresh + HEAD;
    pair mixed[HEAD] ALIGNED;

    blend(mixed, fresh, older,
          half_effect(conjugate_weighed(as_factor(first, inverse_spread), scaled), restored),
          half_effect(conjugate_weighed(as_factor(second, inverse_spread), scaled), none));
    blend(l->b, l->b, mixed, turn, pair_of(Q(2, 13), 0));

    blend(mixed, fresh, older, either_pair(missing, one, difference(none, conjugate_weighed(p, q))),
          difference(one, conjugate_weighed(q, q)));
    blend(older, fresh, older, either_pair(missing, none, difference(one, conjugate_weighed(p, p))),
          difference(none, conjugate_weighed(q, p)));
    g->effects[0] = head_filter(fresh, l->k, older, pair_of(either(missing, COLUMN_UNIT, 0), 0));
    g->effects[1] = head_filter(older, l->k, mixed, either_pair(missing, both, none));
    g->doubt = logarithm(Q(1, 20) + power_of(g->effects[0]) + power_of(g->effects[1]), 20);
}

/* Judge the sample x, correct the lattice's backward errors, and return the sample that it should
 * take. `gain_step` is the log of a change in the input's gain: -1, 0, or 1. `rate` is in Q15. */
KERNEL pair guard_step(guard_memory *RESTRICT g, lattice *RESTRICT l, pair x, int32_t lost,
                       int32_t may_hold, accumulator gain_step, accumulator rate)
{
    const pair rescaling = pair_of(power_of_two(gain_step, 13), 0);
    const accumulator noise = g->noise + FIRST_NOISE + 2 * gain_step, variance = noise + g->doubt;

    /* A sample that was held back was an outlier, or was sound, or the phase has jumped. */
    const pair if_outlier = difference(x, weighed(rescaling, l->expected));
    const pair if_jump = difference(x, weighed(g->turn, l->expected));
    const pair if_sound = difference(
        if_outlier, ERROR_OF_SUMS(ADD_REAL(0, g->effects[0], g->surprise),
                                  ADD_IMAGINARY(0, g->effects[0], g->surprise), 10));
    const accumulator outlier_cost = cost_of(power_of(if_outlier), variance) + LOG(2);
    const accumulator jump_cost = cost_of(power_of(if_jump) + g->misfit, variance) + LOG(2);
    const accumulator sound_cost =
        cost_of(power_of(if_sound), noise) + DOWN(3 * (g->excess - LOG(3)), 1);
    const int32_t decides = is_less(0, g->held) & ~lost;
    const int32_t jumped = decides & is_less(jump_cost, smaller(outlier_cost, sound_cost));
    const int32_t sound = decides & ~jumped & is_less(sound_cost, outlier_cost);
    const pair surprise = either_pair(jumped, if_jump, either_pair(sound, if_sound, if_outlier));
    const pair expected = difference(x, surprise);
    const pair turn = either_pair(jumped, g->turn, rescaling);
    const pair restored = either_pair(sound, g->surprise, pair_of(0, 0));

    /* This sample is held back if it is far off, unless the last ones were too. */
    const accumulator excess = logarithm(power_of(surprise), 0) - variance;
    const accumulator ratio = exponential(smaller(excess, LOG(4)), 12);
    const int32_t alarm = is_less(LOG(3), excess);
    const int32_t held = alarm & may_hold & ~lost & is_less(g->alarms, Q(0.1875, 12));
    const int32_t missing = lost | held;
    const accumulator growth = smaller(ratio, Q(5, 12)) - Q(1, 12);

    g->surprise = surprise;
    g->turn = conjugate_weighed(phase_of(expected), phase_of(x));
    g->misfit = power_of(difference(x, weighed(g->turn, expected)));
    g->excess = excess;
    g->noise = noise + either(lost, 0, DOWN(growth * larger(rate, Q(3. / 256, 15)), 12));
    g->noise = larger(g->noise, LOG(6)) - FIRST_NOISE;
    g->alarms += either(lost, 0, DOWN(either(alarm, Q(1, 12), 0) - g->alarms, 3));
    g->unrest += DOWN(either(lost, Q(1, 12), ratio) - g->unrest, 2);
    g->held = either(held, 1, 0);
    correct_errors(g, l, turn, restored, missing);
    return either_pair(missing, expected, x);
}
