/* prs-edge: the float kernels of all vector paths. */

#define GROUP 1
#define SUM_LANES LANES
typedef vector partial;
typedef vector factors;

#include "vector_elementwise.h"

KERNEL void add(sample *y, const sample *a, const sample *b, int n)
{
    MAP(y, n, AT(a) + AT(b));
}

KERNEL void subtract(sample *y, const sample *a, const sample *b, int n)
{
    MAP(y, n, AT(a) - AT(b));
}

KERNEL void multiply(sample *y, const sample *a, const sample *b, int n)
{
    MAP(y, n, AT(a) * AT(b));
}

/* NaN becomes 0, and infinity the largest float. In integers, which -ffast-math leaves alone. */
KERNEL vector finite_of(vector x)
{
    typedef int32_t integers __attribute__((vector_size(sizeof(vector))));
    const integers bits = (integers)x, size = bits & 0x7FFFFFFF;
    return (vector)((bits + (size == INFINITY_BITS)) & (size <= INFINITY_BITS));
}

KERNEL void make_finite(sample *y, const sample *x, int n)
{
    MAP(y, n, finite_of(AT(x)));
}

KERNEL void clip(sample *y, const sample *x, int n, float limit)
{
    MAP(y, n, within(AT(x), limit));
}

/* gain * tanh(gain * x), where the gain is a power of two and so moves into the constants. */
KERNEL vector tanh_of(vector any, float gain)
{
    const float g = gain * gain;
    const vector x = within(any, TANH_REACH / gain), s = x * x, s2 = s * s;
    const vector above = multiply_add(
        multiply_add(splat(g), s, splat(TANH_P1 * g * g)), s2,
        multiply_add(splat(TANH_P2 * g * g * g), s, splat(TANH_P3 * g * g * g * g)));
    const vector high = multiply_add(splat(TANH_Q2 * g * g), s, splat(TANH_Q3 * g * g * g));
    const vector below = multiply_add(multiply_add(splat(1), s, splat(TANH_Q1 * g)), s2,
                                      multiply_add(high, s2, splat(TANH_Q4 * g * g * g * g)));
    return x * above / below;
}

KERNEL void apply_tanh(sample *y, const sample *x, int n)
{
    MAP(y, n, tanh_of(AT(x), 1));
}

KERNEL void apply_sigmoid(sample *y, const sample *x, int n)
{
    MAP(y, n, tanh_of(AT(x), 0.5f) + 0.5f);
}

KERNEL partial no_sums(void)
{
    return splat(0);
}

KERNEL partial add_sums(partial a, partial b)
{
    return a + b;
}

KERNEL factors broadcast(const sample *x, int count)
{
    (void)count;
    return splat(*x);
}

KERNEL factors load_factors(const sample *x, int count)
{
    return load_first(x, count);
}

KERNEL factors load_weights(const weight *w)
{
    return load_first(w, LANES);
}

KERNEL void finish_panel(sample *y, const partial *sums, const accumulator *bias, int shift)
{
    (void)shift;
    MAP(y, PANEL_ROWS, sums[i / LANES] + load_first(bias + i, LANES));
}

#include "vector_dense.h"

/* y = w x + bias */
KERNEL void dense(sample *y, const sample *x, const weight *w, const accumulator *bias, int rows,
                  int columns)
{
    dense_vectors(y, x, w, bias, rows, columns, 0);
}
