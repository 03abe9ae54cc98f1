/* prs-edge: the matrix-vector product of all vector paths. layout.h gives the order of weights.
 *
 * A path defines `partial`, a register of SUM_LANES sums, and `factors`, a register of GROUP
 * numbers for each sum. REGISTERS partials are kept going at once, to hide their latency.
 */

#define PANEL_PARTS (PANEL_ROWS / SUM_LANES)
#define PANELS_AT_ONCE (REGISTERS / PANEL_PARTS)
#define TILE (PANEL_ROWS * GROUP) /* a panel's weights for one group of columns */

/* One group of columns, into `panels` panels of sums. */
KERNEL void add_group(partial *sums, factors x, const weight *w, int panels, int panel_size)
{
    UNROLL
    for (int k = 0; k < panels * PANEL_PARTS; k++) {
        const int at = k / PANEL_PARTS * panel_size + k % PANEL_PARTS * SUM_LANES * GROUP;
        sums[k] = multiply_add(sums[k], load_weights(w + at), x);
    }
}

/* Where panels are few, each gets several sets of sums ("ways"), which take turns at the columns.
 * Columns go last to first: the last are recurrent state, which is ready before the new input. */
KERNEL void dense_panels(sample *y, const sample *x, const weight *w, const accumulator *bias,
                         int panels, int columns, int shift)
{
    const int parts = panels * PANEL_PARTS, panel_size = PANEL_ROWS * ROUND_UP(columns, GROUP);
    const int ways = MIN(REGISTERS / parts, 4), whole = columns / (GROUP * ways) * ways;
    partial sums[REGISTERS];
    UNROLL
    for (int k = 0; k < ways * parts; k++)
        sums[k] = no_sums();
    UNROLL
    for (int group = whole; group * GROUP < columns; group++)
        add_group(sums + (group - whole) * parts,
                  broadcast(x + group * GROUP, MIN(columns - group * GROUP, GROUP)),
                  w + group * TILE, panels, panel_size);
    for (int group = whole - ways; group >= 0; group -= ways) {
        UNROLL
        for (int way = 0; way < ways; way++)
            add_group(sums + way * parts, broadcast(x + (group + way) * GROUP, GROUP),
                      w + (group + way) * TILE, panels, panel_size);
    }
    UNROLL
    for (int k = parts; k < ways * parts; k++)
        sums[k % parts] = add_sums(sums[k % parts], sums[k]);
    UNROLL
    for (int panel = 0; panel < panels; panel++)
        finish_panel(y + panel * PANEL_ROWS, sums + panel * PANEL_PARTS, bias + panel * PANEL_ROWS,
                     shift);
}

KERNEL void add_columns(partial *sums, factors x, const weight *w, int rows, int stride)
{
    UNROLL
    for (int row = 0; row < rows; row++)
        sums[row] = multiply_add(sums[row], load_weights(w + row * stride), x);
}

KERNEL void dense_loose(sample *y, const sample *x, const weight *w, const accumulator *bias,
                        int rows, int columns, int shift)
{
    const int span = SUM_LANES * GROUP, whole = columns / span * span;
    partial sums[MAX_LOOSE_ROWS] = {no_sums(), no_sums(), no_sums(), no_sums()};
    if (whole < columns)
        add_columns(sums, load_factors(x + whole, columns - whole), w + whole, rows,
                    LOOSE_STRIDE(columns));
    for (int column = whole - span; column >= 0; column -= span)
        add_columns(sums, load_factors(x + column, span), w + column, rows, LOOSE_STRIDE(columns));
    sums[0] = four_totals(sums);
    sums[1] = sums[2] = sums[3] = no_sums();
    finish_panel(y, sums, bias, shift);
}

KERNEL void dense_vectors(sample *y, const sample *x, const weight *w, const accumulator *bias,
                          int rows, int columns, int shift)
{
    const int loose = LOOSE_ROWS(rows), in_panels = ROUND_UP(rows - loose, PANEL_ROWS);
    const int width = ROUND_UP(columns, GROUP), block = PANELS_AT_ONCE * PANEL_ROWS;
    const int whole = in_panels / block * block;
    /* Hide these, or the compiler copies weights into the code and picks x out of registers. */
    __asm__("" : "+r"(x), "+r"(w), "+r"(bias));
    if (loose)
        dense_loose(y + in_panels, x, w + in_panels * width, bias + in_panels, loose, columns,
                    shift);
    for (int row = 0; row < whole; row += block)
        dense_panels(y + row, x, w + row * width, bias + row, PANELS_AT_ONCE, columns, shift);
    if (whole < in_panels)
        dense_panels(y + whole, x, w + whole * width, bias + whole,
                     (in_panels - whole) / PANEL_ROWS, columns, shift);
}
