/* prs-edge: AArch64 NEON for float_vector.h. */
#include <arm_neon.h>

#define LANES 4
#define REGISTERS 16
typedef float32x4_t vector;

#include "neon.h"

KERNEL vector splat(float x)
{
    return vdupq_n_f32(x);
}

KERNEL vector multiply_add(vector sum, vector a, vector b)
{
    return vfmaq_f32(sum, a, b);
}

KERNEL vector within(vector x, float limit)
{
    return vmaxq_f32(vminq_f32(x, splat(limit)), splat(-limit));
}

/* The totals of four registers. */
KERNEL vector four_totals(const vector *v)
{
    return vpaddq_f32(vpaddq_f32(v[0], v[1]), vpaddq_f32(v[2], v[3]));
}
