/* prs-edge: the predictor that learns on the device.
 *
 * One lattice forecasts the sample, and a short one its power, which needs no phase. Their mix is
 * given where it has done better than the newest reading. Numbers are in counts, a size has two
 * fractional bits, and Qn gives any other format in integers.
 */

#include "wide_guard.h"

#define POWER_TAIL 8
#define LEAST_RATE Q(1. / 512, 15) /* of a running mean */
#define FROZEN LOG(32)             /* a doubt under which nothing is learnt */

/* What a step forecast for the sample `horizon` later. All but `widening`, a log, are sizes. */
typedef struct {
    accumulator by_lattice, by_power, newest, widening, bound;
} promise;

/* The state is this, then the lattice of the samples with its tail, then `horizon` promises. */
typedef struct {
    guard_memory guard;
    lattice on_power;
    pair power_tail[2 * POWER_TAIL];
    pair newest, previous;             /* the last reading, and the same after the gain */
    pair ahead;                        /* the long lattice's forecast, then the output's phase */
    accumulator boost;                 /* log of four times the gain before the lattice */
    accumulator peak, level;           /* logs of the readings' recent peak power, and their mean */
    accumulator cap;                   /* log of the largest power to forecast */
    accumulator age, window;           /* readings so far, and (Q8) twice the lattice's memory */
    accumulator drift;                 /* Q23, how well the coefficients follow their trends */
    accumulator waste;                 /* mean of the tail's power less what it could explain */
    accumulator trends[2 * WATCHED];   /* Q17 */
    accumulator agreement, spread;     /* means, whose ratio is the power lattice's best share */
    accumulator size_lead, phase_lead; /* means of the newest reading's squared error less ours */
    accumulator error;                 /* Q12, the mean error of the forecast size */
    accumulator stretch;               /* log of what widens a bound that fails too often */
    accumulator share, size, margin;   /* the power's share (Q12), the forecast, and its distrust */
    accumulator clipping;              /* steps for which a clipped reading is still reported */
} online_memory;

/* `item` joins the end of a queue, and the first leaves. A plain shift would call memmove. */
#define ENQUEUE(type, queue, length, item) \
    for (int place = (length) - 1; place >= 0; place--) { \
        const type earlier = (queue)[place]; \
        (queue)[place] = item; \
        item = earlier; \
    }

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
    return (sample)SCALED(SATURATED(DOWN(size + HALF(2), 2), 16), scale);
}

/* A gain that doubles or halves keeps the peaks between a sixteenth and a half of full scale.
 * Returns the log of its change. */
static inline accumulator follow_peak(online_memory *m, accumulator power)
{
    const accumulator peak = larger(m->peak - LOG(1. / 64), power), reach = peak + 2 * m->boost;
    accumulator step = either(is_less(reach, LOG(26)) & is_less(m->boost, LOG(12)), LOG(1), 0);
    step = either(is_less(LOG(31.875), reach), LOG(-1), step);
    step = either(is_less(0, m->guard.held), 0, step);
    m->peak = peak;
    m->boost += step;
    return step;
}

/* Where the channel is steady, the coefficients' steps are random. Where they keep a direction, it
 * drifts, and the lattice's memory shrinks. */
static inline void follow_drift(online_memory *m, const pair *before, const pair *after)
{
    const accumulator along = follow_trends(m->trends, before, after, DOWN(m->window, 8) + 8);
    accumulator cut;
    m->drift += DOWN(along - m->drift, 5);
    cut = between(m->drift - Q(1. / 256, 23), 0, Q(0.25, 23));
    m->window -= PRODUCT(m->window, either(is_less(Q(64, 8), m->window), cut, 0), 23);
}

/* After a dozen large surprises the channel is another, and the lattice starts anew. So it does if
 * its tail has run away, or if an overload has ended and left the readings far weaker. */
static inline void restart_if_changed(online_memory *m, lattice *l, int tail, accumulator power,
                                      int32_t missing)
{
    const accumulator excess = DOWN(power_of(l->tail_sum), 1) - l->energies[HEAD - 1];
    const accumulator waste = m->waste + DOWN(excess - m->waste, 5);
    const int32_t relieved =
        is_less(0, m->clipping) & is_less(m->clipping, 2) & is_less(power + LOG(6), m->level);
    const int32_t fails = is_less(Q(0.75, 12), m->guard.alarms) | is_less(0, waste) | relieved;
    const int32_t goes_on = ~(fails & is_less(Q(64, 8), m->window));
    const int pairs = (int)(sizeof l->energies / (sizeof(pair))) + 2 * (HEAD + tail);
    m->peak = either(relieved, power, m->peak);
    m->waste = either(goes_on, waste, 0);
    m->window = either(goes_on, smaller(m->window + either(missing, 0, Q(1, 8)), Q(16384, 8)), 0);
    m->stretch = either(goes_on, m->stretch, 0);
    l->tail_sum = either_pair(goes_on, l->tail_sum, pair_of(0, 0));
    clear_unless(goes_on, (pair *)l->energies, pairs);
}

/* The long lattice's step. Returns the log of its memory. */
static inline accumulator follow_sample(online_memory *m, int tail, int horizon, pair taken,
                                        int32_t missing, accumulator doubt)
{
    lattice *const l = (lattice *)(m + 1);
    accumulator memory;
    pair watched[WATCHED] ALIGNED;
    memory = logarithm(m->window + Q(8, 8), 8) - LOG(1);
    copy_pairs(watched, l->k + HEAD - WATCHED, WATCHED);
    m->ahead = lattice_step(l, tail, horizon, taken, memory, either(missing, FROZEN, doubt));
    follow_drift(m, watched, l->k + HEAD - WATCHED);
    return memory;
}

/* The second lattice takes the power over its mean, less 1, in units of 1024. Returns the log of
 * the power that it forecasts. */
static inline accumulator follow_power(online_memory *m, int horizon, accumulator power,
                                       int32_t lost, accumulator youth, accumulator rate)
{
    const accumulator level = between(m->level, power - LOG(4), m->peak);
    const accumulator relative = SATURATED(exponential(power - level, 10) - 1024, 15);
    pair x = either_pair(lost, m->on_power.expected, pair_of(relative, 0));
    m->level = level + either(lost, 0, DOWN(relative * larger(rate, LEAST_RATE), 10));
    x = lattice_step(&m->on_power, POWER_TAIL, horizon, x, youth - LOG(1), either(lost, FROZEN, 0));
    return level + logarithm(larger(real_part(x) + 1023, 3), 10);
}

static inline accumulator gained(accumulator size, accumulator gain)
{
    return SATURATED(DOWN(size * gain, 4), 15);
}

/* Sets the forecast's size. Returns the error that the same choice would have made before. */
static inline accumulator mix_sizes(online_memory *m, const promise *was, const promise *now,
                                    accumulator gain, accumulator rate)
{
    const accumulator gap = gained(was->by_power - was->by_lattice, gain);
    const accumulator stale = gained(now->newest - was->newest, gain);
    accumulator miss = now->newest - was->by_lattice, best, ours, lead;

    /* The power's share is found by least squares. Within a fifth of either end, it goes there. */
    m->agreement = averaged(m->agreement, gained(miss, gain) * gap, rate);
    m->spread = averaged(m->spread, gap * gap, rate);
    best = logarithm(larger(m->agreement, 0), 0) - logarithm(m->spread + 16, 0);
    best = exponential(smaller(best, 0), 12);
    m->share = between(DOWN(13 * (best - Q(0.1875, 12)), 3), 0, Q(1, 12));

    /* The newest reading is given at the start, and unless our squared error is an eighth lower. */
    miss -= DOWN((was->by_power - was->by_lattice) * m->share, 12);
    ours = gained(miss, gain);
    lead = averaged(m->size_lead, stale * stale - DOWN(stale * stale, 3) - ours * ours, rate);
    m->size_lead = either(is_less(m->window, Q(40, 8)), smaller(lead, 0), lead);
    m->size = now->by_lattice + DOWN((now->by_power - now->by_lattice) * m->share, 12);
    m->size = either(is_less(0, m->size_lead), m->size, now->newest);
    return either(is_less(0, m->size_lead), miss, now->newest - was->newest);
}

/* The bound is 2.6 mean errors under the forecast, and further while the guard is unsure. */
static inline void set_bound(online_memory *m, const promise *was, promise *now, accumulator miss,
                             int32_t lost, accumulator rate)
{
    const accumulator failure = either(is_less(now->newest, was->bound), LOG(1. / 32), 0);
    m->error = averaged(m->error, absolute(miss) * exponential(-was->widening, 10), rate);
    m->stretch = between(m->stretch + either(lost, 0, failure - LOG(1. / 1024)), 0, LOG(6));
    now->widening = DOWN(m->guard.doubt, 2) + larger(logarithm(m->guard.unrest, 12) - LOG(1), 0);
    m->margin = PRODUCT(m->error, exponential(LOG(1.375) + m->stretch + now->widening, 8), 18);
    m->margin += DOWN(m->size, 9) + Q(1, 2); /* for rounding, where the readings stand still */
    now->bound = larger(m->size - m->margin, DOWN(m->size, 3));
}

/* All that a step does to the state, from the reading in `newest`. Returns the bound. */
static inline accumulator take_reading(online_memory *m, int tail, int horizon, int32_t lost)
{
    lattice *const l = (lattice *)(m + 1);
    promise *const promises = (promise *)((pair *)(l + 1) + 2 * tail), now;
    const accumulator re = real_part(m->newest), im = imaginary_part(m->newest);
    const int32_t clipped = is_less(32766, larger(absolute(re), absolute(im))) & ~lost;
    const accumulator power = logarithm(power_of(m->newest), 0), doubt = m->guard.doubt;
    const accumulator age = smaller(m->age + either(lost, 0, 1), 8192);
    const accumulator youth = logarithm(age + 7, 0), rate = exponential(LOG(2) - youth, 15);
    const accumulator gain_step = follow_peak(m, power), gain = power_of_two(m->boost, 0);
    const pair x = ERROR_OF_SUMS(re * gain + HALF(2), im * gain + HALF(2), 2);
    const accumulator stale = power_of(difference(x, m->previous));
    accumulator memory, scoring, noise, lead;
    int32_t missing;
    pair taken;

    m->clipping = either(clipped, 64, larger(m->clipping - 1, 0));
    m->age = age;
    m->previous = x;
    taken = guard_step(&m->guard, l, x, lost, is_less(32, age), gain_step, rate);
    missing = lost | is_less(0, m->guard.held);
    restart_if_changed(m, l, tail, power, missing);
    memory = follow_sample(m, tail, horizon, taken, missing, doubt);
    scoring = either(missing, 0, larger(exponential(-memory, 15), LEAST_RATE));
    lead = stale - DOWN(stale, 2) - power_of(m->guard.surprise);
    m->phase_lead = averaged(m->phase_lead, lead, scoring);
    now.by_power = follow_power(m, horizon, power, lost, youth, rate);

    /* No forecast is over 1.24 times a peak that fades slowly. A mean size includes the error. */
    m->cap = between(m->cap - LOG(1. / 512), power + LOG(0.625), LOG(30));
    noise = smaller(PRODUCT(m->error, gain, 14), 16383);
    now.by_lattice = logarithm(power_of(m->ahead) + noise * noise, 0) + LOG(4) - 2 * m->boost;
    now.by_lattice = magnitude_of(smaller(now.by_lattice, m->cap));
    now.by_power = magnitude_of(smaller(now.by_power, m->cap));
    now.newest = magnitude_of(smaller(power, m->cap));
    set_bound(m, promises, &now, mix_sizes(m, promises, &now, gain, scoring), lost, scoring);
    ENQUEUE(promise, promises, horizon, now)
    return promises[horizon - 1].bound;
}

/* `values` is 2 for a complex sample and 1 for a magnitude. `scale` is one count: 1 in integers. */
KERNEL void online_step(sample *y, sample *bound, sample *level, sample *error, sample *flags,
                        const sample *in, const sample *flag, accumulator *state, int tail,
                        int horizon, int values, accumulator scale, accumulator inverse_scale)
{
    online_memory *const m = (online_memory *)state;
    const int32_t lost = is_less(0, flag[0]);
    const pair given =
        pair_of(SCALED(in[0], inverse_scale), values > 1 ? SCALED(in[1], inverse_scale) : 0);
    int32_t own;

    m->newest = either_pair(lost, m->newest, given);
    *bound = as_sample(take_reading(m, tail, horizon, lost), scale);
    own = is_less(0, m->size_lead);
    if (values > 1) {
        const pair phase = phase_of(either_pair(is_less(0, m->phase_lead), m->ahead, m->previous));
        const accumulator re = DOWN(real_part(phase) * m->size, 13);
        const accumulator im = DOWN(imaginary_part(phase) * m->size, 13);
        m->ahead = phase;
        own |= is_less(0, m->phase_lead);
        y[0] = as_sample(either(own, re, 4 * real_part(m->newest)), scale);
        y[1] = as_sample(either(own, im, 4 * imaginary_part(m->newest)), scale);
    } else
        y[0] = as_sample(either(own, m->size, 4 * real_part(m->newest)), scale);
    *level = as_sample(magnitude_of(m->level), scale);
    *error = as_sample(DOWN(m->error, 10), scale);
    flags[0] = (sample)either(is_less(499, m->age) & is_less(Q(128, 8), m->window), 1, 0);
    flags[1] = (sample)smaller(m->clipping, 1);
    flags[2] = (sample)m->guard.held;
}
