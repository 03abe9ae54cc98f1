/* prs-edge: how a matrix is stored, and what all kernels may assume.
 *
 * Rows go in panels of PANEL_ROWS. A panel is stored column by column, so that one wide load
 * serves many rows and no sum has to cross lanes. In the quantized model, columns go in pairs,
 * which is what packed 16-bit multiply-adds take:
 *
 *     float    panel[column][row]
 *     quant    panel[column / 2][row][column % 2]
 *
 * Up to MAX_LOOSE_ROWS rows past the last whole panel are "loose": they follow it row by row, each
 * LOOSE_STRIDE long. More rows than that get a panel of their own. All padding is zero, and a bias
 * is as long as the stored rows.
 *
 * A kernel's result y never overlaps an operand, and sizes are at least 1. Weights, biases and
 * scratch are ALIGNED and have ROOM, so that vector paths can read and write whole registers past
 * their end. The caller's arrays and the state have neither: they are read exactly, and only `save`
 * writes to them.
 */

#define PANEL_ROWS 16
#define MAX_LOOSE_ROWS 4
#define MOST_STAGES 96 /* of a lattice */
#define MOST_HORIZON 64
#define LOOSE_ROWS(rows) ((rows) % PANEL_ROWS <= MAX_LOOSE_ROWS ? (rows) % PANEL_ROWS : 0)
#define ROUND_UP(n, unit) (((n) + (unit) - 1) / (unit) * (unit))
#define LOOSE_STRIDE(columns) ROUND_UP(columns, 4)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
