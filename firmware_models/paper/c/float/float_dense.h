/* prs-edge: the float matrix-vector product in plain C. layout.h gives the order of weights. */

KERNEL void dense_panel(sample *RESTRICT y, const sample *x, const weight *w,
                        const accumulator *bias, int rows, int columns)
{
    accumulator sums[PANEL_ROWS];
    int row, column;
    UNROLLED for (row = 0; row < PANEL_ROWS; row++)
        sums[row] = bias[row];
    for (column = 0; column < columns; column++, w += PANEL_ROWS)
        UNROLLED for (row = 0; row < PANEL_ROWS; row++)
            sums[row] += w[row] * x[column];
    for (row = 0; row < rows; row++)
        y[row] = sums[row];
}

/* Four sums, so that no addition waits for the one before. */
KERNEL accumulator dot(const sample *x, const weight *w, int columns)
{
    accumulator sums[4];
    int column, k;
    UNROLLED for (k = 0; k < 4; k++)
        sums[k] = 0;
    for (column = 0; column < (columns & -4); column += 4)
        UNROLLED for (k = 0; k < 4; k++)
            sums[k] += w[column + k] * x[column + k];
    for (column = columns & -4; column < columns; column++)
        sums[0] += w[column] * x[column];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* y = w x + bias */
KERNEL void dense(sample *RESTRICT y, const sample *x, const weight *w, const accumulator *bias,
                  int rows, int columns)
{
    const int in_panels = rows - LOOSE_ROWS(rows);
    int row;
    for (row = 0; row < in_panels; row += PANEL_ROWS, w += PANEL_ROWS * columns)
        dense_panel(y + row, x, w, bias + row, MIN(in_panels - row, PANEL_ROWS), columns);
    for (row = in_panels; row < rows; row++, w += LOOSE_STRIDE(columns))
        y[row] = dot(x, w, columns) + bias[row];
}
