/* prs-edge: the integer kernels of all vector paths. */

#define GROUP 2

#include "vector_dense.h"
#include "vector_elementwise.h"

/* y = (w x + bias) >> shift. The bias holds the half that makes the shift round. */
KERNEL void dense(sample *y, const sample *x, const weight *w, const accumulator *bias, int rows,
                  int columns, int shift)
{
    dense_vectors(y, x, w, bias, rows, columns, shift);
}

KERNEL void add(sample *y, const sample *a, const sample *b, int n)
{
    MAP(y, n, saturating_add(AT(a), AT(b)));
}

KERNEL void subtract(sample *y, const sample *a, const sample *b, int n)
{
    MAP(y, n, saturating_subtract(AT(a), AT(b)));
}

KERNEL void multiply(sample *y, const sample *a, const sample *b, int n, int shift)
{
    MAP(y, n, shifted_product(AT(a), AT(b), shift));
}

/* |tanh| in Q0.15, where one piece of the table spans 2^piece_bits counts of x. */
KERNEL vector tanh_of_size(vector x, int piece_bits)
{
    const vector size = size_of(x), piece = size >> piece_bits;
    const vector f = (size & splat((sample)((1 << piece_bits) - 1))) << (15 - piece_bits);
    const vector slope = look_up(tanh_table[1], piece) + times(f, look_up(tanh_table[2], piece));
    return look_up(tanh_table[0], piece) + times(f, slope);
}

KERNEL void apply_tanh(sample *y, const sample *x, int n)
{
    MAP(y, n, with_sign_of(AT(x), tanh_of_size(AT(x), 10)));
}

/* (1 + tanh(x / 2)) / 2 */
KERNEL void apply_sigmoid(sample *y, const sample *x, int n)
{
    MAP(y, n, with_sign_of(AT(x), tanh_of_size(AT(x), 11) >> 1) + splat(16384));
}
