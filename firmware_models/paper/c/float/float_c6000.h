/* prs-edge: the float matrix-vector product and division for TI's C674x and C66x, little-endian.
 *
 * TI's compiler has not seen this file: it was tested on a PC, with the intrinsics in plain C.
 * No sum is reordered, so the loops pipeline without --fp_reassoc.
 */
#include <c6x.h>

/* `/` would be a call, and stop the pipeline. Two Newton steps take 8 good bits to all 24. */
static inline float divide(float a, float b)
{
    float reciprocal = _rcpsp(b);
    reciprocal *= 2 - b * reciprocal;
    reciprocal *= 2 - b * reciprocal;
    return a * reciprocal;
}

/* Two sums in a register pair. __float2_t is a double to the compiler, so + and * are nonsense. */
static inline __float2_t add_products(__float2_t sums, __float2_t a, __float2_t b)
{
#if defined(_TMS320C6600)
    return _daddsp(sums, _dmpysp(a, b));
#else
    return _ftof2(_hif2(sums) + _hif2(a) * _hif2(b), _lof2(sums) + _lof2(a) * _lof2(b));
#endif
}

/* Sums have names and no index, so that they stay in registers while the loop is pipelined. */
#define EACH_PAIR_OF_ROWS(DO) DO(0) DO(2) DO(4) DO(6) DO(8) DO(10) DO(12) DO(14)
#define START_ROWS(row) __float2_t s##row = _amem8_f2_const(bias + row);
#define ADD_ROWS(row) s##row = add_products(s##row, _amem8_f2_const(w + row), twice);
#define STORE_ROWS(row) _amem8_f2(sums + row) = s##row;

static void dense_panel(sample *RESTRICT y, const sample *x, const weight *w,
                        const accumulator *bias, int rows, int columns)
{
    accumulator sums[PANEL_ROWS] ALIGNED;
    int k;
    EACH_PAIR_OF_ROWS(START_ROWS)
#pragma MUST_ITERATE(1)
    for (k = 0; k < columns; k++, w += PANEL_ROWS) {
        const __float2_t twice = _ftof2(x[k], x[k]);
        EACH_PAIR_OF_ROWS(ADD_ROWS)
    }
    EACH_PAIR_OF_ROWS(STORE_ROWS)
#pragma MUST_ITERATE(5, 16)
    for (k = 0; k < rows; k++)
        y[k] = sums[k];
}

static inline accumulator dot(const sample *x, const weight *w, int columns)
{
    __float2_t first = _ftof2(0, 0), second = _ftof2(0, 0);
    accumulator rest = 0;
    const int fours = columns >> 2;
    int k;
    if (fours) {
#pragma MUST_ITERATE(1)
        for (k = 0; k < fours; k++, x += 4, w += 4) {
            first = add_products(first, _amem8_f2_const(w), _ftof2(x[1], x[0]));
            second = add_products(second, _amem8_f2_const(w + 2), _ftof2(x[3], x[2]));
        }
    }
    for (k = 0; k < (columns & 3); k++)
        rest += w[k] * x[k];
    return (_lof2(first) + _hif2(first)) + (_lof2(second) + _hif2(second)) + rest;
}

/* y = w x + bias */
KERNEL void dense(sample *RESTRICT y, const sample *x, const weight *w, const accumulator *bias,
                  int rows, int columns)
{
    const int in_panels = rows - LOOSE_ROWS(rows), stride = LOOSE_STRIDE(columns);
    int row;
    for (row = 0; row < in_panels; row += PANEL_ROWS, w += PANEL_ROWS * columns)
        dense_panel(y + row, x, w, bias + row, MIN(in_panels - row, PANEL_ROWS), columns);
    for (row = in_panels; row < rows; row++, w += stride)
        y[row] = dot(x, w, columns) + bias[row];
}
