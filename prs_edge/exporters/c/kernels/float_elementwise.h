/* prs-edge: float kernels that work element by element, in plain C. */

KERNEL void copy(sample *RESTRICT y, const sample *x, int n)
{
    FOR_EACH(i, n, y[i] = x[i]);
}

KERNEL void fill(sample *y, sample value, int n)
{
    FOR_EACH(i, n, y[i] = value);
}

KERNEL void add(sample *RESTRICT y, const sample *a, const sample *b, int n)
{
    FOR_EACH(i, n, y[i] = a[i] + b[i]);
}

KERNEL void subtract(sample *RESTRICT y, const sample *a, const sample *b, int n)
{
    FOR_EACH(i, n, y[i] = a[i] - b[i]);
}

KERNEL void multiply(sample *RESTRICT y, const sample *a, const sample *b, int n)
{
    FOR_EACH(i, n, y[i] = a[i] * b[i]);
}

/* Sizes of floats sort as their bits do, and an integer minimum needs no branch. */
static inline float within(float x, float limit)
{
    const int32_t bits = bits_of(x), size = bits & 0x7FFFFFFF;
#if defined(__riscv) /* except here, where there is no conditional move */
    const int32_t room = bits_of(limit) - size;
    return from_bits(bits + (room & room >> 31));
#else
    return from_bits(bits - size + MIN(size, bits_of(limit)));
#endif
}

KERNEL void clip(sample *RESTRICT y, const sample *x, int n, float limit)
{
    FOR_EACH(i, n, y[i] = within(x[i], limit));
}

static inline float tanh_of(float any)
{
    const float x = within(any, TANH_REACH), s = x * x;
    return divide(x * (1 + s * (TANH_P1 + s * (TANH_P2 + s * TANH_P3))),
                  1 + s * (TANH_Q1 + s * (TANH_Q2 + s * (TANH_Q3 + s * TANH_Q4))));
}

KERNEL void apply_tanh(sample *RESTRICT y, const sample *x, int n)
{
    FOR_EACH(i, n, y[i] = tanh_of(x[i]));
}

KERNEL void apply_sigmoid(sample *RESTRICT y, const sample *x, int n)
{
    FOR_EACH(i, n, y[i] = 0.5f + 0.5f * tanh_of(0.5f * x[i]));
}

/* NaN becomes 0, and infinity the largest float. In integers, which -ffast-math leaves alone. */
KERNEL void make_finite(sample *RESTRICT y, const sample *x, int n)
{
    int i;
    for (i = 0; i < n; i++) {
        const int32_t bits = bits_of(x[i]), size = bits & 0x7FFFFFFF;
        y[i] = from_bits((bits - (size == INFINITY_BITS)) & -(int32_t)(size <= INFINITY_BITS));
    }
}
