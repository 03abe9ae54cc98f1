/* prs-edge: integer kernels that work element by element, in plain C. */

KERNEL void copy(sample *RESTRICT y, const sample *x, int n)
{
    int i;
    for (i = 0; i < n; i++)
        y[i] = x[i];
}

KERNEL void fill(sample *y, sample value, int n)
{
    int i;
    for (i = 0; i < n; i++)
        y[i] = value;
}

KERNEL void add(sample *RESTRICT y, const sample *a, const sample *b, int n)
{
    int i;
    for (i = 0; i < n; i++)
        y[i] = (sample)saturate((int32_t)a[i] + b[i]);
}

KERNEL void subtract(sample *RESTRICT y, const sample *a, const sample *b, int n)
{
    int i;
    for (i = 0; i < n; i++)
        y[i] = (sample)saturate((int32_t)a[i] - b[i]);
}

KERNEL void multiply(sample *RESTRICT y, const sample *a, const sample *b, int n, int shift)
{
    const int32_t half = (int32_t)1 << shift >> 1;
    int i;
    for (i = 0; i < n; i++)
        y[i] = (sample)saturate(((int32_t)a[i] * b[i] + half) >> shift);
}

/* |tanh| in Q0.15, where one piece of the table spans 2^piece_bits counts of x. */
static inline int32_t tanh_of_size(int32_t x, int piece_bits)
{
    const int32_t whole = x < 0 ? -x : x, size = MIN(whole, 32767);
    const int32_t piece = size >> piece_bits, f = (size << (15 - piece_bits)) & 32767;
    const int32_t slope = tanh_table[1][piece] + ((f * tanh_table[2][piece] + 16384) >> 15);
    return tanh_table[0][piece] + ((f * slope + 16384) >> 15);
}

static inline int32_t with_sign_of(int32_t x, int32_t size)
{
    return (size ^ (x >> 31)) - (x >> 31);
}

KERNEL void apply_tanh(sample *RESTRICT y, const sample *x, int n)
{
    int i;
    for (i = 0; i < n; i++)
        y[i] = (sample)with_sign_of(x[i], tanh_of_size(x[i], 10));
}

/* (1 + tanh(x / 2)) / 2 */
KERNEL void apply_sigmoid(sample *RESTRICT y, const sample *x, int n)
{
    int i;
    for (i = 0; i < n; i++)
        y[i] = (sample)(16384 + with_sign_of(x[i], tanh_of_size(x[i], 11) >> 1));
}
