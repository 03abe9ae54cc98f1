/* prs-edge: what the elementwise kernels of all vector paths share.
 *
 * A path defines `vector`, a register of LANES samples, with `store`, `splat` and `load_first`.
 */

/* y = expression, register by register. Inside the expression, AT(x) is the same part of x. */
#define MAP(y, n, expression)                                                                      \
    UNROLL                                                                                         \
    for (int i = 0; i < (n); i += LANES)                                                           \
    store((y) + i, expression)
#define AT(x) load((x) + i, MIN(n - i, LANES))

/* `count` samples; the other lanes hold any finite number. Scratch was written in whole registers,
 * and reading it in just those lets the compiler leave it in them. */
KERNEL vector load(const sample *x, int count)
{
    const int skew = (int)((uintptr_t)x / sizeof *x % LANES);
    if (!__builtin_constant_p(skew) || __builtin_object_size(x, 2) < sizeof(vector))
        return load_first(x, count);
    if (skew == 0)
        return load_first(x, LANES);
    const vector low = load_first(x - skew, LANES);
    return slide(low, skew + count > LANES ? load_first(x - skew + LANES, LANES) : low, skew);
}

KERNEL void copy(sample *y, const sample *x, int n)
{
    MAP(y, n, AT(x));
}

KERNEL void save(sample *y, const sample *x, int n)
{
    const int i = n / LANES * LANES;
    copy(y, x, i);
    if (i < n)
        store_first(y + i, AT(x), n - i);
}

KERNEL void fill(sample *y, sample value, int n)
{
    MAP(y, n, splat(value));
}
