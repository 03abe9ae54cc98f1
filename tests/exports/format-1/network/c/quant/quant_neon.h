/* prs-edge: AArch64 NEON for quant_vector.h. */
#include <arm_neon.h>

#define LANES 8
#define SUM_LANES 4
#define REGISTERS 8
typedef int16x8_t vector;
typedef int16x8_t factors;

/* NEON does not add pairs as it multiplies, so each of the four sums is two lanes until the end. */
typedef struct {
    int32x4_t low, high;
} partial;

#include "neon.h"

KERNEL vector splat(sample x)
{
    return vdupq_n_s16(x);
}

KERNEL vector saturating_add(vector a, vector b)
{
    return vqaddq_s16(a, b);
}

KERNEL vector saturating_subtract(vector a, vector b)
{
    return vqsubq_s16(a, b);
}

/* a b / 2^15, rounded and saturated. */
KERNEL vector times(vector a, vector b)
{
    return vqrdmulhq_s16(a, b);
}

/* a b / 2^shift, rounded and saturated. */
KERNEL vector shifted_product(vector a, vector b, int shift)
{
    if (shift == 15)
        return times(a, b);
    const int32x4_t low = vmull_s16(vget_low_s16(a), vget_low_s16(b)), right = vdupq_n_s32(-shift);
    return vqmovn_high_s32(vqmovn_s32(vrshlq_s32(low, right)),
                           vrshlq_s32(vmull_high_s16(a, b), right));
}

/* |x|, saturated. */
KERNEL vector size_of(vector x)
{
    return vqabsq_s16(x);
}

KERNEL vector with_sign_of(vector x, vector size)
{
    return vbslq_s16(vcltzq_s16(x), vnegq_s16(size), size);
}

KERNEL vector look_up(const int16_t table[32], vector index)
{
    const uint8_t *at = (const uint8_t *)table;
    const uint8x16x4_t bytes = {
        {vld1q_u8(at), vld1q_u8(at + 16), vld1q_u8(at + 32), vld1q_u8(at + 48)}};
    return (vector)vqtbl4q_u8(bytes, (uint8x16_t)vmlaq_n_s16(splat(0x100), index, 0x202));
}

KERNEL partial no_sums(void)
{
    return (partial){vdupq_n_s32(0), vdupq_n_s32(0)};
}

KERNEL partial add_sums(partial a, partial b)
{
    return (partial){vaddq_s32(a.low, b.low), vaddq_s32(a.high, b.high)};
}

KERNEL factors broadcast(const sample *x, int count)
{
    int32_t pair = 0;
    __builtin_memcpy(&pair, x, (unsigned)count * sizeof *x);
    return (factors)vdupq_n_s32(pair);
}

KERNEL factors load_factors(const sample *x, int count)
{
    return load_first(x, count);
}

KERNEL factors load_weights(const weight *w)
{
    return sizeof *w == 2 ? vld1q_s16((const void *)w) : vmovl_s8(vld1_s8((const void *)w));
}

KERNEL partial multiply_add(partial sums, factors w, factors x)
{
    return (partial){vmlal_s16(sums.low, vget_low_s16(w), vget_low_s16(x)),
                     vmlal_high_s16(sums.high, w, x)};
}

KERNEL int32x4_t four_sums(partial sums)
{
    return vpaddq_s32(sums.low, sums.high);
}

/* The totals of four partials, as the four sums of one. */
KERNEL partial four_totals(const partial *v)
{
    return (partial){vpaddq_s32(four_sums(v[0]), four_sums(v[1])),
                     vpaddq_s32(four_sums(v[2]), four_sums(v[3]))};
}

KERNEL int16x4_t finish_sums(partial sums, const accumulator *bias, int shift)
{
    return vqmovn_s32(vshlq_s32(vaddq_s32(four_sums(sums), vld1q_s32(bias)), vdupq_n_s32(-shift)));
}

KERNEL void finish_panel(sample *y, const partial *sums, const accumulator *bias, int shift)
{
    UNROLL
    for (int k = 0; k < 4; k += 2)
        store(y + 4 * k, vcombine_s16(finish_sums(sums[k], bias + 4 * k, shift),
                                      finish_sums(sums[k + 1], bias + 4 * k + 4, shift)));
}
