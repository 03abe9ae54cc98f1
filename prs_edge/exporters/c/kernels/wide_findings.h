/* prs-edge: what a network reads of the predictor that learns on the device.
 *
 * No feature changes with the link's level, its phase or its frequency offset. They are in Q12.
 */

#include "wide_online.h"

#define CREDIT 32768 /* added to both means, so that small corrections pass */
#define EARLIER 4 /* samples, before the newest */

typedef struct {
    pair turned[EARLIER];       /* over the level, as if the newest were real and had no offset */
    pair phase;                 /* Q13, of the newest */
    accumulator newest;         /* its size over the level */
    accumulator sizes[EARLIER]; /* the same of the readings before it, doubtful ones too */
    accumulator reading;        /* and of the newest reading */
    accumulator restlessness;   /* Q22, the mean squared step between the sizes of readings */
    accumulator agreement;      /* this mean over the next is the best share of the corrections */
    accumulator spread;
    accumulator caution;        /* Q15, the share of the reach by which the bound is lowered */
} findings_memory;

/* `horizon` of these follow it: online's size, 1 over the reach (Q24), the correction (Q10) and the
 * bound. */
typedef struct {
    accumulator size, inverse, said, bound;
} proposal;

/* The network has no say where the newest reading is given, or where it has not helped. */
static inline accumulator network_reach(findings_memory *f, const online_memory *m, int horizon,
                                        accumulator newest, int32_t lost, accumulator correction,
                                        accumulator bound)
{
    proposal *const pending = (proposal *)(f + 1), *const last = pending + horizon - 1;
    const int32_t counts = is_less(0, pending->inverse) & ~lost & is_less(m->guard.held, 1);
    const int32_t trusted = is_less(0, m->size_lead);
    const accumulator right = SATURATED(PRODUCT(pending->size - newest, pending->inverse, 14), 14);
    const accumulator reach = DOWN(m->margin, 1);
    accumulator share;
    proposal newer;
    accumulator failure;
    last->bound = newer.bound = bound;
    failure = either(is_less(newest, 4 * pending->bound), LOG(1. / 16), 0) - LOG(1. / 512);
    f->caution += either(is_less(0, pending->inverse) & ~lost, failure, 0);
    f->caution = between(f->caution, 0, LOG(4));
    last->said = DOWN(SATURATED(correction, 16), 2);
    f->agreement += either(counts, DOWN(right * pending->said - f->agreement, 9), 0);
    f->spread += either(counts, DOWN(pending->said * pending->said - f->spread, 9), 0);
    share = logarithm(larger(f->agreement + CREDIT, 0), 0) - logarithm(f->spread + CREDIT, 0);
    share = between(DOWN(5 * (exponential(smaller(share, 0), 12) - Q(0.25, 12)), 1), 0, Q(1, 12));
    newer.size = m->size;
    newer.inverse = either(trusted, exponential(-logarithm(reach, 0), 24), 0);
    newer.said = last->said;
    ENQUEUE(proposal, pending, horizon, newer)
    return either(trusted, PRODUCT(reach, share, 12), 0);
}

static inline sample as_feature(accumulator x, accumulator scale)
{
    return (sample)SCALED(SATURATED(x, 16), scale);
}

/* The size (Q12) that the lattice on the power means by this sample. */
static inline accumulator size_by_power(pair relative)
{
    return exponential(DOWN(logarithm(larger(real_part(relative) + 1024, 0), 10), 1), 12);
}

/* `limits` are in the input's units: twice how far the network's outputs reach, then how far the
 * forecast may rise, how far the bound may fall, and the least bound. `heading` is the forecast's
 * phase in Q12, if it has one. The scales are one count of the features and of the input, and 1 in integers. */
KERNEL void online_findings(sample *features, sample *limits, sample *heading, const sample *flag,
                            const sample *correction, const sample *bound,
                            const accumulator *online, accumulator *state, int tail, int horizon,
                            accumulator feature_scale, accumulator scale, accumulator inverse_scale)
{
    const online_memory *const m = (const online_memory *)online;
    const lattice *const l = (const lattice *)(m + 1);
    const promise *const now = (const promise *)((const pair *)(l + 1) + 2 * tail) + horizon - 1;
    findings_memory *const f = (findings_memory *)state;
    const accumulator reach = network_reach(f, m, horizon, now->newest, is_less(0, flag[0]),
                                            correction[0] * (QUANTIZED ? 1 : 4096),
                                            SCALED(bound[0], inverse_scale));
    const accumulator lowering = PRODUCT(smaller(DOWN(m->margin, 1), 1L << 18), f->caution, 15);
    const accumulator level = larger(m->level, 0);
    const accumulator gained_level = level + 2 * m->boost - LOG(4);
    const accumulator over_level = exponential(-DOWN(level, 1), 26);
    const accumulator reading = size_by_power(m->on_power.b[0]);
    const accumulator step = DOWN(reading - f->reading, 1);
    const accumulator newest = DOWN(logarithm(power_of(l->b[0]), 0) - gained_level, 1);
    const accumulator next = DOWN(logarithm(power_of(l->expected), 0) - gained_level, 1);
    const pair phase = phase_of(l->b[0]);
    const pair offset = phase_of(reflected(l->k[0], pair_of(Q(1, 13), 0)));
    const pair turn = weighed(offset, conjugate_weighed(phase, f->phase));
    const accumulator cap = magnitude_of(m->cap);
    int i;

    UNROLLED for (i = EARLIER - 1; i > 0; i--) {
        f->turned[i] = weighed(turn, f->turned[i - 1]);
        f->sizes[i] = f->sizes[i - 1];
    }
    f->turned[0] = weighed(turn, pair_of(f->newest, 0));
    f->sizes[0] = f->reading;
    f->phase = phase;
    f->newest = exponential(smaller(newest, LOG(1.875)), 12);
    f->reading = reading;
    f->restlessness += DOWN(step * step - f->restlessness, 7);
    {
        const accumulator others[] = {
            f->newest,
            reading,
            PRODUCT(m->size, over_level, 16),
            PRODUCT(now->by_lattice, over_level, 16),
            PRODUCT(now->by_power, over_level, 16),
            exponential(smaller(next, LOG(1.875)), 12),
            size_by_power(m->on_power.expected),
            m->share,
            either(is_less(0, flag[0]), Q(1, 12), 0),
            m->guard.held * Q(1, 12),
            DOWN(m->guard.doubt, 5),
            DOWN(now->widening, 4),
            DOWN(m->stretch, 4),
            DOWN(larger(m->guard.excess, LOG(-4)), 5),
            DOWN(m->guard.noise + FIRST_NOISE - gained_level, 6),
            DOWN(logarithm(m->error, 12) - DOWN(level, 1), 5),
            DOWN(logarithm(f->restlessness, 22), 6),
        };
        UNROLLED for (i = 0; i < COUNT(others); i++)
            *features++ = as_feature(others[i], feature_scale);
    }
    for (i = 0; i < EARLIER; i++) {
        features[i] = (sample)SCALED(real_part(f->turned[i]), feature_scale);
        features[i + EARLIER] = (sample)SCALED(imaginary_part(f->turned[i]), feature_scale);
        features[i + 2 * EARLIER] = (sample)SCALED(f->sizes[i], feature_scale);
    }

    limits[0] = limits[1] = as_sample(reach, scale);
    limits[2] = as_sample(cap - m->size, scale);
    limits[3] = as_sample(m->size - m->margin - DOWN(m->size, 3) -
                              either(is_less(0, m->size_lead), lowering, 0), scale);
    limits[4] = as_sample(DOWN(m->size, 3), scale);
    heading[0] = (sample)SCALED(DOWN(real_part(m->ahead), 1), feature_scale);
    heading[1] = (sample)SCALED(DOWN(imaginary_part(m->ahead), 1), feature_scale);
}
