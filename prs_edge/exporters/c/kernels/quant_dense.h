/* prs-edge: the integer matrix-vector product in plain C. layout.h gives the order of weights. */

/* `even` and `odd` are the weights of the first two columns. Two pointers keep two load units busy. */
KERNEL void panel_sums(accumulator *RESTRICT y, const weight *odd, const weight *even,
                       const sample *x, int columns, const accumulator *bias)
{
    accumulator sums[PANEL_ROWS];
    int row, column;
    UNROLLED for (row = 0; row < PANEL_ROWS; row++)
        sums[row] = bias[row];
    for (column = 0; column < (columns & -2); column += 2) {
        UNROLLED for (row = 0; row < PANEL_ROWS; row++)
            sums[row] += (int32_t)even[2 * row] * x[column] + (int32_t)odd[2 * row] * x[column + 1];
        even += 2 * PANEL_ROWS;
        odd += 2 * PANEL_ROWS;
    }
    if (columns % 2)
        UNROLLED for (row = 0; row < PANEL_ROWS; row++)
            sums[row] += (int32_t)even[2 * row] * x[columns - 1];
    UNROLLED for (row = 0; row < PANEL_ROWS; row++)
        y[row] = sums[row];
}

KERNEL void narrow(sample *RESTRICT y, const accumulator *sums, int n, int shift)
{
    int i;
    for (i = 0; i < n; i++)
        y[i] = (sample)saturate(sums[i] >> shift);
}

KERNEL accumulator dot(const sample *x, const weight *w, int columns)
{
    accumulator sum = 0;
    FOR_EACH(column, columns, 8, sum += (int32_t)w[column] * x[column]);
    return sum;
}

/* y = (w x + bias) >> shift. The bias holds the half that makes the shift round. */
KERNEL void dense(sample *RESTRICT y, const sample *x, const weight *w, const accumulator *bias,
                  int rows, int columns, int shift)
{
    const int in_panels = rows - LOOSE_ROWS(rows);
    int row;
    for (row = 0; row < in_panels; row += PANEL_ROWS, w += PANEL_ROWS * ROUND_UP(columns, 2)) {
        accumulator sums[PANEL_ROWS];
        panel_sums(sums, w + 1, w, x, columns, bias + row);
        narrow(y + row, sums, MIN(in_panels - row, PANEL_ROWS), shift);
    }
    for (row = in_panels; row < rows; row++, w += LOOSE_STRIDE(columns))
        y[row] = (sample)saturate((dot(x, w, columns) + bias[row]) >> shift);
}
