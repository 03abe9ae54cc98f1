/* prs-edge: integer kernels that work element by element, in plain C. */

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
    FOR_EACH(i, n, y[i] = (sample)saturate((int32_t)a[i] + b[i]));
}

KERNEL void subtract(sample *RESTRICT y, const sample *a, const sample *b, int n)
{
    FOR_EACH(i, n, y[i] = (sample)saturate((int32_t)a[i] - b[i]));
}

KERNEL void multiply(sample *RESTRICT y, const sample *a, const sample *b, int n, int shift)
{
    const int32_t half = (int32_t)1 << shift >> 1;
    int i;
    for (i = 0; i < n; i++)
        y[i] = (sample)saturate(((int32_t)a[i] * b[i] + half) >> shift);
}

static inline int32_t with_sign_of(int32_t x, int32_t size)
{
    return (size ^ (x >> 31)) - (x >> 31);
}

#define PIECES COUNT(tanh_table[0])

/* |tanh| in Q0.15, where one piece of the table spans 2^piece_bits counts of x. */
static inline int32_t tanh_of_size(int32_t x, int piece_bits)
{
    const int32_t whole = with_sign_of(x, x), size = whole - (whole >> 15); /* 32767 at most */
    const int32_t half = 1 << piece_bits >> 1;
    const int16_t *piece = (const int16_t *)&tanh_table + (size >> piece_bits);
    const int16_t f = (int16_t)(size & (2 * half - 1));
    const int16_t slope = (int16_t)(piece[PIECES] + ((f * piece[2 * PIECES] + half) >> piece_bits));
    return piece[0] + ((f * slope + half) >> piece_bits);
}

KERNEL void apply_tanh(sample *RESTRICT y, const sample *x, int n)
{
    FOR_EACH(i, n, y[i] = (sample)with_sign_of(x[i], tanh_of_size(x[i], 10)));
}

/* (1 + tanh(x / 2)) / 2 */
static inline int32_t sigmoid_of(int32_t x)
{
    return (16384 - (x >> 31)) + ((tanh_of_size(x, 11) >> 1) ^ (x >> 31));
}

KERNEL void apply_sigmoid(sample *RESTRICT y, const sample *x, int n)
{
    FOR_EACH(i, n, y[i] = (sample)sigmoid_of(x[i]));
}
