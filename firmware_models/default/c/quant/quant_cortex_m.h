/* prs-edge: the integer matrix-vector product with Arm's DSP extension (Cortex-M4, M7, M33).
 * W swaps the middle two of every four weights, so that SXTB16 takes out neighbouring columns. */
#include <arm_acle.h>

#define ONE_COPY static __attribute__((noinline, unused))

static inline int32_t saturate(int32_t x)
{
    return (int32_t)__builtin_arm_ssat(x, 16);
}

static inline int32_t load_word(const void *at)
{
    int32_t word;
    __builtin_memcpy(&word, at, sizeof word);
    return word;
}

static inline int32_t first_pair(int32_t four)
{
    return __sxtb16(four);
}

/* GCC does not fold a rotation into __sxtb16. */
static inline int32_t second_pair(int32_t four)
{
    int32_t pair;
    __asm__("sxtb16 %0, %1, ror #8" : "=r"(pair) : "r"(four));
    return pair;
}

static inline void add_pair(accumulator sums[4], int32_t pair, const weight *w)
{
    const int32_t upper = load_word(w), lower = load_word(w + 4);
    sums[0] = __smlad(first_pair(upper), pair, sums[0]);
    sums[1] = __smlad(second_pair(upper), pair, sums[1]);
    sums[2] = __smlad(first_pair(lower), pair, sums[2]);
    sums[3] = __smlad(second_pair(lower), pair, sums[3]);
}

/* Four rows of a panel, which is as many as the registers hold. */
ONE_COPY void sum_four_rows(accumulator *RESTRICT totals, const sample *x, const weight *w,
                            int columns)
{
    accumulator sums[4] = {0, 0, 0, 0};
    const sample *const end = x + (columns & ~3);
    for (; x != end; x += 4, w += 4 * PANEL_ROWS) {
        add_pair(sums, load_word(x), w);
        add_pair(sums, load_word(x + 2), w + 2 * PANEL_ROWS);
    }
    if (columns & 2) {
        add_pair(sums, load_word(x), w);
        x += 2, w += 2 * PANEL_ROWS;
    }
    if (columns & 1)
        add_pair(sums, *x, w); /* the second weight of each pair is padding */
    totals[0] = sums[0], totals[1] = sums[1], totals[2] = sums[2], totals[3] = sums[3];
}

static inline accumulator dot(const sample *x, const weight *w, int columns)
{
    accumulator sum = 0;
    const sample *const end = x + (columns & ~3);
    for (; x != end; x += 4, w += 4) {
        const int32_t four = load_word(w);
        sum = __smlad(first_pair(four), load_word(x), sum);
        sum = __smlad(second_pair(four), load_word(x + 2), sum);
    }
    for (int k = 0; k < (columns & 3); k++)
        sum += x[k] * w[2 * k % 3]; /* columns 0, 1, 2 lie at 0, 2, 1 */
    return sum;
}

/* y = (w x + bias) >> shift. The bias holds the half that makes the shift round. */
ONE_COPY void dense(sample *RESTRICT y, const sample *x, const weight *w, const accumulator *bias,
                    int rows, int columns, int shift)
{
    const int in_panels = rows - LOOSE_ROWS(rows), width = ROUND_UP(columns, 2);
    for (int row = 0; row < in_panels; row += 4) {
        const int inside = row % PANEL_ROWS;
        accumulator sums[4];
        sum_four_rows(sums, x, w + (row - inside) * width + 2 * inside, columns);
        for (int k = 0; k < MIN(in_panels - row, 4); k++)
            y[row + k] = (sample)saturate((sums[k] + bias[row + k]) >> shift);
    }
    w += in_panels * width;
    for (int row = in_panels; row < rows; row++, w += LOOSE_STRIDE(columns))
        y[row] = (sample)saturate((dot(x, w, columns) + bias[row]) >> shift);
}
