/* prs-edge: the integer matrix-vector product for TI's C674x and C66x, little-endian.
 *
 * TI's compiler has not seen this file: it was tested on a PC, with the intrinsics in plain C.
 * _ddotp4 multiplies a pair of samples by two rows' pairs of weights, so the weights stay int8.
 */
#include <c6x.h>

static inline int32_t saturate(int32_t x)
{
    return _sshl(x, 16) >> 16;
}

/* The sums of two rows, in a register pair. */
static inline long long add_rows(long long sums, long long products)
{
#if defined(_TMS320C6600)
    return _dadd(sums, products);
#else
    return _itoll(_hill(sums) + _hill(products), _loll(sums) + _loll(products));
#endif
}

/* Sums have names and no index, so that they stay in registers while the loop is pipelined. */
#define ADD_FOUR_ROWS(upper, lower, pair, w)                                                       \
    upper = add_rows(upper, _ddotp4(pair, _loll(_amem8_const(w))));                                \
    lower = add_rows(lower, _ddotp4(pair, _hill(_amem8_const(w))))
#define ADD_PANEL(pair, w)                                                                         \
    ADD_FOUR_ROWS(s0, s2, pair, w);                                                                \
    ADD_FOUR_ROWS(s4, s6, pair, w + 8);                                                            \
    ADD_FOUR_ROWS(s8, s10, pair, w + 16);                                                          \
    ADD_FOUR_ROWS(s12, s14, pair, w + 24)

static void dense_panel(sample *RESTRICT y, const sample *x, const weight *w,
                        const accumulator *bias, int rows, int columns, int shift)
{
    long long s0 = 0, s2 = 0, s4 = 0, s6 = 0, s8 = 0, s10 = 0, s12 = 0, s14 = 0;
    union {
        long long pairs[PANEL_ROWS / 2];
        accumulator rows[PANEL_ROWS];
    } sums;
    const int pairs = columns >> 1;
    int k;
    if (pairs) {
#pragma MUST_ITERATE(1)
        for (k = 0; k < pairs; k++, w += 2 * PANEL_ROWS) {
            const unsigned pair = _mem4_const(x + 2 * k);
            ADD_PANEL(pair, w);
        }
    }
    if (columns & 1) {
        const unsigned pair = (uint16_t)x[columns - 1];
        ADD_PANEL(pair, w);
    }
    sums.pairs[0] = s0, sums.pairs[1] = s2, sums.pairs[2] = s4, sums.pairs[3] = s6;
    sums.pairs[4] = s8, sums.pairs[5] = s10, sums.pairs[6] = s12, sums.pairs[7] = s14;
#pragma MUST_ITERATE(5, 16)
    for (k = 0; k < rows; k++)
        y[k] = (sample)saturate((sums.rows[k] + bias[k]) >> shift);
}

static inline accumulator dot(const sample *x, const weight *w, int columns)
{
    accumulator first = 0, second = 0;
    const int fours = columns >> 2;
    int k;
    if (fours) {
#pragma MUST_ITERATE(1)
        for (k = 0; k < fours; k++) {
            const long long samples = _mem8_const(x + 4 * k);
            const unsigned weights = _amem4_const(w + 4 * k);
            first += (int32_t)_loll(_ddotp4(_loll(samples), weights));
            second += (int32_t)_hill(_ddotp4(_hill(samples), weights));
        }
    }
    for (k = 4 * fours; k < columns; k++)
        first += x[k] * w[k];
    return first + second;
}

/* y = (w x + bias) >> shift. The bias holds the half that makes the shift round. */
KERNEL void dense(sample *RESTRICT y, const sample *x, const weight *w, const accumulator *bias,
                  int rows, int columns, int shift)
{
    const int in_panels = rows - LOOSE_ROWS(rows), width = ROUND_UP(columns, 2);
    const int stride = LOOSE_STRIDE(columns);
    int row;
    for (row = 0; row < in_panels; row += PANEL_ROWS, w += PANEL_ROWS * width)
        dense_panel(y + row, x, w, bias + row, MIN(in_panels - row, PANEL_ROWS), columns, shift);
    for (row = in_panels; row < rows; row++, w += stride)
        y[row] = (sample)saturate((dot(x, w, columns) + bias[row]) >> shift);
}
