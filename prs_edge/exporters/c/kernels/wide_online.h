/* prs-edge: the predictor that learns on the device.
 *
 * One lattice forecasts the sample, and a short one its power, which needs no phase. Their mix is
 * given where it has done better than the newest reading. Numbers are in counts, a size has two
 * fractional bits, and Qn gives any other format in integers.
 */

#include "wide_guard.h"

#define POWER_TAIL 8
#define WATCHED 8 /* the last stages of the head, whose drift shortens the lattice's memory */

/* What a step forecast for the sample `horizon` later. All but `widening`, a log, are sizes. */
typedef struct {
    accumulator by_lattice, by_power, newest, widening, bound;
} promise;

/* The state is this, then the lattice of the samples with its tail, then `horizon` promises. */
typedef struct {
    guard_memory guard;
    lattice on_power;
    pair power_tail[2 * POWER_TAIL];
    pair newest, previous;              /* the last reading, and the same after the gain */
    pair ahead;                         /* the long lattice's forecast */
    accumulator boost;                  /* log of four times the gain before the lattice */
    accumulator peak, level;            /* logs of the readings' recent peak power, and their mean */
    accumulator cap;                    /* log of the largest power to forecast */
    accumulator age, window;            /* readings so far, and (Q8) twice the lattice's memory */
    accumulator drift;                  /* Q23, how well the coefficients' steps follow their trends */
    accumulator waste;                  /* mean of the tail's power less what it could explain */
    accumulator trends[2 * WATCHED];    /* Q17 */
    accumulator agreement, spread;      /* means, whose ratio is the power lattice's best share */
    accumulator size_lead, phase_lead;  /* means of the newest reading's squared error less ours */
    accumulator error;                  /* Q12, the mean error of the forecast size */
    accumulator stretch;                /* log of what widens a bound that fails too often */
    accumulator share, size, margin;    /* the power's share (Q12), the forecast, and its distrust */
    accumulator clipping;               /* steps for which a clipped reading is still reported */
} online_memory;

static inline accumulator absolute(accumulator x)
{
    return larger(x, -x);
}

/* `rate` is in Q15. */
static inline accumulator averaged(accumulator mean, accumulator latest, accumulator rate)
{
    return mean + PRODUCT(latest - mean, rate, 15);
}

/* The size that has this log of a power. */
static inline accumulator magnitude_of(accumulator power)
{
    return exponential(DOWN(power, 1), 2);
}

static inline sample as_sample(accumulator size, accumulator scale)
{
    return (sample)(SATURATED(DOWN(size + HALF(2), 2), 16) * scale);
}

/* Where the channel is steady, the coefficients' steps are random. Where they keep a direction, it
 * drifts, and the lattice's memory shrinks. */
KERNEL void follow_drift(online_memory *RESTRICT m, const pair *before, const pair *after)
{
    const accumulator inverse_rate = DOWN(m->window, 8) + 8;
    accumulator along = 0, cut;
    int i, part;
    for (i = 0; i < WATCHED; i++) {
        const accumulator steps[2] = {real_part(after[i]) - real_part(before[i]),
                                      imaginary_part(after[i]) - imaginary_part(before[i])};
        UNROLLED for (part = 0; part < 2; part++) {
            const accumulator gradient = SATURATED(DOWN(steps[part] * inverse_rate, 6), 13); /* Q10 */
            accumulator *const trend = &m->trends[part * WATCHED + i];
            along += gradient * DOWN(*trend, 7);
            *trend += gradient - DOWN(*trend, 7);
        }
    }
    m->drift += DOWN(along - m->drift, 5);
    cut = between(m->drift - Q(1. / 256, 23), 0, Q(0.25, 23));
    m->window -= PRODUCT(m->window, either(is_less(Q(64, 8), m->window), cut, 0), 23);
}

/* `values` is 2 for a complex sample and 1 for a magnitude. `scale` is one count: 1 in integers. */
KERNEL void online_step(sample *y, sample *bound, sample *level, sample *error, sample *flags,
                        const sample *in, const sample *flag, accumulator *state, int tail,
                        int horizon, int values, accumulator scale, accumulator inverse_scale)
{
    online_memory *const m = (online_memory *)state;
    lattice *const l = (lattice *)(m + 1);
    promise *const promises = (promise *)((pair *)(l + 1) + 2 * tail);
    const promise was = promises[0];
    const int32_t lost = is_less(0, flag[0]);
    const pair given = pair_of(in[0] * inverse_scale, values > 1 ? in[1] * inverse_scale : 0);
    const pair newest = either_pair(lost, m->newest, given);
    const accumulator re = real_part(newest), im = imaginary_part(newest);
    const accumulator power = logarithm(power_of(newest), 0), doubt = m->guard.doubt;
    const accumulator age = smaller(m->age + either(lost, 0, 1), 8192);
    const accumulator youth = logarithm(age + 7, 0), rate = exponential(LOG(2) - youth, 15);
    accumulator reach, gain_step, gain, scoring, cap, share, size, relative, noise, mixed;
    accumulator memory, miss, gap, off, stale, margin;
    int32_t missing, goes_on, trusted, turns;
    pair x, taken, watched[WATCHED];
    promise now;
    int i;

    /* A gain that doubles or halves keeps the peaks between a sixteenth and a half of full scale. */
    m->peak = larger(m->peak - LOG(1. / 64), power);
    reach = m->peak + 2 * m->boost;
    gain_step = either(is_less(reach, LOG(26)) & is_less(m->boost, LOG(12)), LOG(1), 0);
    gain_step = either(is_less(LOG(31.875), reach), LOG(-1), gain_step);
    gain_step = either(is_less(0, m->guard.held), 0, gain_step);
    m->boost += gain_step;
    gain = exponential(m->boost, 0);
    x = ERROR_OF_SUMS(re * gain + HALF(2), im * gain + HALF(2), 2);

    taken = guard_step(&m->guard, l, x, lost, is_less(32, age), gain_step, rate);
    missing = lost | is_less(0, m->guard.held);

    /* After a dozen large surprises the channel is another, and the lattice starts anew. So it does
     * if its tail has run away. */
    m->waste += DOWN(DOWN(power_of(l->tail_sum), 1) - l->energies[HEAD - 1] - m->waste, 5);
    goes_on = ~((is_less(Q(0.75, 12), m->guard.alarms) | is_less(0, m->waste)) &
                is_less(Q(64, 8), m->window));
    m->waste = either(goes_on, m->waste, 0);
    m->window = smaller(m->window + either(missing, 0, Q(1, 8)), Q(16384, 8));
    m->window = either(goes_on, m->window, 0);
    m->stretch = either(goes_on, m->stretch, 0);
    keep_pairs((pair *)l->energies, (pair *)l->energies, (int)(sizeof l->energies / sizeof(pair)) + 2 * (HEAD + tail), goes_on);
    l->tail_sum = either_pair(goes_on, l->tail_sum, pair_of(0, 0));
    memory = logarithm(m->window + Q(8, 8), 8) - LOG(1);
    keep_pairs(watched, l->k + HEAD - WATCHED, WATCHED, -1);
    m->ahead = lattice_step(l, tail, horizon, taken, memory, either(missing, LOG(32), doubt));
    follow_drift(m, watched, l->k + HEAD - WATCHED);

    /* The second lattice takes the power over its mean, less 1, in units of 1024. */
    m->level = between(m->level, power - LOG(4), m->peak);
    relative = SATURATED(exponential(power - m->level, 10) - 1024, 15);
    taken = either_pair(lost, m->on_power.expected, pair_of(relative, 0));
    taken = lattice_step(&m->on_power, POWER_TAIL, horizon, taken, youth - LOG(1),
                         either(lost, LOG(32), 0));
    now.by_power = m->level + logarithm(larger(real_part(taken) + 1023, 3), 0) - LOG(10);
    relative = relative * larger(rate, Q(1. / 512, 15));
    m->level += either(lost, 0, DOWN(relative, 10));

    /* No forecast is over 1.24 times a peak that fades slowly. A sample's mean size includes its error. */
    cap = m->cap = between(m->cap - LOG(1. / 512), power + LOG(0.625), LOG(30));
    noise = smaller(PRODUCT(m->error, gain, 14), 16383);
    now.by_lattice = logarithm(power_of(m->ahead) + noise * noise, 0) + LOG(4) - 2 * m->boost;
    now.by_lattice = magnitude_of(smaller(now.by_lattice, cap));
    now.by_power = magnitude_of(smaller(now.by_power, cap));
    now.newest = size = magnitude_of(smaller(power, cap));

    /* The power's share is found by least squares. Within a fifth of either end, it goes there. */
    scoring = either(missing, 0, larger(exponential(-memory, 15), Q(1. / 512, 15)));
    miss = SATURATED(DOWN((size - was.by_lattice) * gain, 4), 15);
    gap = SATURATED(DOWN((was.by_power - was.by_lattice) * gain, 4), 15);
    m->agreement = averaged(m->agreement, miss * gap, scoring);
    m->spread = averaged(m->spread, gap * gap, scoring);
    share = logarithm(larger(m->agreement, 0), 0) - logarithm(m->spread + 16, 0);
    share = exponential(smaller(share, 0), 12) - Q(0.1875, 12);
    share = between(DOWN(13 * share, 3), 0, Q(1, 12));

    /* The newest reading is given at the start, and unless our squared error is an eighth lower. */
    miss = size - was.by_lattice - DOWN((was.by_power - was.by_lattice) * share, 12);
    off = SATURATED(DOWN(miss * gain, 4), 15);
    stale = SATURATED(DOWN((size - was.newest) * gain, 4), 15);
    stale *= stale;
    m->size_lead = averaged(m->size_lead, stale - DOWN(stale, 3) - off * off, scoring);
    m->size_lead = either(is_less(m->window, Q(40, 8)), smaller(m->size_lead, 0), m->size_lead);
    stale = power_of(difference(x, m->previous));
    stale -= DOWN(stale, 2);
    m->phase_lead = averaged(m->phase_lead, stale - power_of(m->guard.surprise), scoring);
    trusted = is_less(0, m->size_lead);
    turns = is_less(0, m->phase_lead);
    mixed = now.by_lattice + DOWN((now.by_power - now.by_lattice) * share, 12);
    mixed = either(trusted, mixed, size);

    /* The bound is 2.6 mean errors lower, and further while the guard is unsure. */
    miss = absolute(either(trusted, miss, size - was.newest));
    m->error = averaged(m->error, miss * exponential(-was.widening, 10), scoring);
    m->stretch += either(lost, 0, either(is_less(size, was.bound), LOG(1. / 32), 0) - LOG(1. / 1024));
    m->stretch = between(m->stretch, 0, LOG(6));
    now.widening = DOWN(m->guard.doubt, 2) + larger(logarithm(m->guard.unrest, 12) - LOG(1), 0);
    margin = PRODUCT(m->error, exponential(LOG(1.375) + m->stretch + now.widening, 8), 18);
    margin += DOWN(mixed, 9) + Q(1, 2); /* for rounding, where the readings stand still */
    now.bound = larger(mixed - margin, DOWN(mixed, 3));

    for (i = 1; i < horizon; i++)
        promises[i - 1] = promises[i];
    promises[horizon - 1] = now;
    m->clipping = larger(m->clipping - 1, 0);
    m->clipping = either(is_less(32766, larger(absolute(re), absolute(im))) & ~lost, 64, m->clipping);
    m->newest = newest;
    m->previous = x;
    m->age = age;
    m->share = share;
    m->size = mixed;
    m->margin = margin;

    if (values > 1) {
        const pair phase = phase_of(either_pair(turns, m->ahead, x));
        const int32_t own = trusted | turns;
        y[0] = as_sample(either(own, DOWN(real_part(phase) * mixed, 13), 4 * re), scale);
        y[1] = as_sample(either(own, DOWN(imaginary_part(phase) * mixed, 13), 4 * im),
                         scale);
    } else
        y[0] = as_sample(either(trusted, mixed, 4 * re), scale);
    *bound = as_sample(now.bound, scale);
    *level = as_sample(magnitude_of(m->level), scale);
    *error = as_sample(DOWN(m->error, 10), scale);
    flags[0] = (sample)either(is_less(499, age) & is_less(Q(128, 8), m->window), 1, 0);
    flags[1] = (sample)smaller(m->clipping, 1);
    flags[2] = (sample)m->guard.held;
}
