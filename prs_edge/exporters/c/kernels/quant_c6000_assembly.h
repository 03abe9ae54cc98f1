/* prs-edge: the calls of the C6000 assembly, which is the .asm file beside this one.
 *
 * The assembly takes four samples at a time, and only its copy stops exactly. So the others write
 * into the ROOM of scratch, and read up to three samples past an operand, which change no result.
 */

#if !defined(_TMS320C6740) || !defined(_LITTLE_ENDIAN) || \
    (defined(__TI_COMPILER_VERSION__) && !defined(__TI_EABI__))
#error "PRS_C6000_ASSEMBLY needs a C674x or a C66x, little-endian, with the EABI"
#endif

/* Inlined, these functions know their sizes, and only the calls are left. */
#if defined(GCC_FOR_C6000)
#define CALLER static inline __attribute__((always_inline))
#else
#define CALLER static inline
#endif

#define FOURS(n) (((n) + 3) / 4)

/* y = (w x + bias) >> shift. The bias holds the half that makes the shift round. */
CALLER void dense(sample *y, const sample *x, const weight *w, const accumulator *bias, int rows,
                  int columns, int shift)
{
    void PUBLIC(c6000_panels)(sample *, const sample *, const weight *, int, const accumulator *,
                              int, int);
    void PUBLIC(c6000_two_rows)(sample *, const sample *, const weight *, int, const accumulator *,
                                int, int);
    const int first = rows - LOOSE_ROWS(rows), stride = LOOSE_STRIDE(columns);
    const weight *const loose = w + ROUND_UP(first, PANEL_ROWS) * ROUND_UP(columns, 2);
    if (first > 0)
        PUBLIC(c6000_panels)(y, x, w, (columns + 1) / 2, bias, first, shift);
    if (rows > first)
        PUBLIC(c6000_two_rows)(y + first, x, loose, FOURS(columns), bias + first,
                               rows > first + 1 ? stride : 0, shift);
    if (rows > first + 2)
        PUBLIC(c6000_two_rows)(y + first + 2, x, loose + 2 * stride, FOURS(columns),
                               bias + first + 2, rows > first + 3 ? stride : 0, shift);
}

CALLER void copy(sample *RESTRICT y, const sample *x, int n)
{
    void PUBLIC(c6000_copy)(sample *, const sample *, int, int);
    int i;
    if (n >= 4)
        PUBLIC(c6000_copy)(y, x, n / 4, 2 * (n - 4));
    else
        for (i = 0; i < n; i++)
            y[i] = x[i];
}

CALLER void fill(sample *y, sample value, int n)
{
    void PUBLIC(c6000_fill)(sample *, int, int);
    PUBLIC(c6000_fill)(y, value, FOURS(n));
}

CALLER void add(sample *y, const sample *a, const sample *b, int n)
{
    void PUBLIC(c6000_add)(sample *, const sample *, const sample *, int);
    PUBLIC(c6000_add)(y, a, b, FOURS(n));
}

CALLER void subtract(sample *y, const sample *a, const sample *b, int n)
{
    void PUBLIC(c6000_subtract)(sample *, const sample *, const sample *, int);
    PUBLIC(c6000_subtract)(y, a, b, FOURS(n));
}

CALLER void multiply(sample *y, const sample *a, const sample *b, int n, int shift)
{
    void PUBLIC(c6000_multiply)(sample *, const sample *, const sample *, int, int, int32_t);
    PUBLIC(c6000_multiply)(y, a, b, FOURS(n), shift, (int32_t)1 << shift >> 1);
}

/* tanh_table's parabolas for both signs of x, in the form that the assembly describes. */
static const int32_t c6000_tanh_pieces[64][2] ALIGNED = {
${c6000_tanh_pieces}
};

CALLER void apply_tanh(sample *y, const sample *x, int n)
{
    void PUBLIC(c6000_tanh)(sample *, const sample *, const int32_t *, int);
    PUBLIC(c6000_tanh)(y, x, c6000_tanh_pieces[32], FOURS(n));
}

static const int32_t c6000_sigmoid_pieces[32][2] ALIGNED = {
${c6000_sigmoid_pieces}
};

CALLER void apply_sigmoid(sample *y, const sample *x, int n)
{
    void PUBLIC(c6000_sigmoid)(sample *, const sample *, const int32_t *, int);
    PUBLIC(c6000_sigmoid)(y, x, c6000_sigmoid_pieces[16], FOURS(n));
}

CALLER void apply_relu(sample *y, const sample *x, int n)
{
    void PUBLIC(c6000_relu)(sample *, const sample *, int);
    PUBLIC(c6000_relu)(y, x, FOURS(n));
}

CALLER void apply_leaky_relu(sample *y, const sample *x, int n, sample slope)
{
    void PUBLIC(c6000_leaky_relu)(sample *, const sample *, int, int);
    PUBLIC(c6000_leaky_relu)(y, x, FOURS(n), slope);
}

/* a / b with `bits` fractional bits, for 0 <= a <= b <= 2^30. */
CALLER accumulator quotient(accumulator a, accumulator b, int bits)
{
    accumulator PUBLIC(c6000_quotient)(accumulator, accumulator, int);
    return PUBLIC(c6000_quotient)(a, b, bits + 1);
}

CALLER void apply_softmax(sample *y, const sample *x, int n, int frac_bits)
{
    accumulator PUBLIC(c6000_softmax_powers)(sample *, const sample *, int, int);
    void PUBLIC(c6000_softmax_shares)(sample *, int, accumulator);
    const accumulator total = PUBLIC(c6000_softmax_powers)(y, x, frac_bits, n);
    PUBLIC(c6000_softmax_shares)(y, n, quotient(32768, total, 15));
}
