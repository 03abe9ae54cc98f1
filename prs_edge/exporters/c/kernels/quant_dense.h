/* prs-edge: the integer matrix-vector product in plain C. layout.h gives the order of weights. */

KERNEL void dense_panel(sample *RESTRICT y, const sample *x, const weight *w,
                        const accumulator *bias, int rows, int columns, int shift)
{
    accumulator sums[PANEL_ROWS];
    int row, column;
    for (row = 0; row < PANEL_ROWS; row++)
        sums[row] = bias[row];
    for (column = 0; column + 1 < columns; column += 2, w += 2 * PANEL_ROWS)
        for (row = 0; row < PANEL_ROWS; row++)
            sums[row] += (int32_t)w[2 * row] * x[column] + (int32_t)w[2 * row + 1] * x[column + 1];
    if (columns % 2)
        for (row = 0; row < PANEL_ROWS; row++)
            sums[row] += (int32_t)w[2 * row] * x[columns - 1];
    for (row = 0; row < rows; row++)
        y[row] = (sample)saturate(sums[row] >> shift);
}

KERNEL accumulator dot(const sample *x, const weight *w, int columns)
{
    accumulator sum = 0;
    int column;
    for (column = 0; column < columns; column++)
        sum += (int32_t)w[column] * x[column];
    return sum;
}

/* y = (w x + bias) >> shift. The bias holds the half that makes the shift round. */
KERNEL void dense(sample *RESTRICT y, const sample *x, const weight *w, const accumulator *bias,
                  int rows, int columns, int shift)
{
    const int in_panels = rows - LOOSE_ROWS(rows);
    int row;
    for (row = 0; row < in_panels; row += PANEL_ROWS, w += PANEL_ROWS * ROUND_UP(columns, 2))
        dense_panel(y + row, x, w, bias + row, MIN(in_panels - row, PANEL_ROWS), columns, shift);
    for (row = in_panels; row < rows; row++, w += LOOSE_STRIDE(columns))
        y[row] = (sample)saturate((dot(x, w, columns) + bias[row]) >> shift);
}
