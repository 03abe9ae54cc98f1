/* prs-edge: the float softmax, for every path. */

/* 2^-exponent, for an exponent that is not negative. It stops at 2^-40, well above subnormals. */
static inline float power_of_half(float exponent)
{
    const float held = from_bits(MIN(bits_of(exponent) & 0x7FFFFFFF, bits_of(40.0f)));
    const int32_t whole = (int32_t)(held + 0.5f);
    const float f = (float)whole - held;
    const float series =
        0.6931469f + f * (0.24022238f + f * (0.05550893f + f * (0.009671708f + f * 0.0013218677f)));
    return (1 + f * series) * from_bits((127 - whole) << 23);
}

/* An integer that sorts as the float of these bits does, and back again. */
static inline int32_t sortable(int32_t bits)
{
    return bits ^ ((bits >> 31) & 0x7FFFFFFF);
}

KERNEL void apply_softmax(sample *RESTRICT y, const sample *x, int n)
{
    const float log2_e = 1.442695f;
    int32_t top = sortable(bits_of(x[0]));
    float largest, total = 0, reciprocal;
    int i;
    for (i = 0; i < n; i++) {
        const int32_t rank = sortable(bits_of(x[i]));
        top = MAX(top, rank);
    }
    largest = from_bits(sortable(top));
    for (i = 0; i < n; i++)
        y[i] = power_of_half((largest - x[i]) * log2_e);
    for (i = 0; i < n; i++)
        total += y[i];
    reciprocal = divide(1, total);
    for (i = 0; i < n; i++)
        y[i] *= reciprocal;
}
