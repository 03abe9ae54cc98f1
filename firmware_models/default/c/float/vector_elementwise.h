/* prs-edge: what the elementwise kernels of all vector paths share.
 *
 * A path defines `vector`, a register of LANES samples, and the functions that move one.
 *
 * A load that straddles two recent stores stalls, and a step is one long chain of them. So scratch
 * is read and written only in aligned registers, which are shuffled where a slice or a join starts
 * inside one. The compiler can then leave most values in registers.
 */

/* y = expression, register by register. Inside the expression, AT(x) is the same part of x. */
#define MAP(y, n, expression)                                                                      \
    do {                                                                                           \
        UNROLL_IF_SHORT                                                                            \
        for (int i = 0, count = LANES; i + count <= (n); i += count)                               \
            store((y) + i, expression);                                                            \
        const int count = (n) % LANES, i = (n) - count;                                            \
        if (count)                                                                                 \
            store((y) + i, expression);                                                            \
    } while (0)
#define AT(x) load(x, i, count)

/* How many lanes into an aligned register x lies, where the compiler knows; else -1. */
KERNEL int skew_of(const sample *x)
{
    const int skew = (int)((uintptr_t)x % sizeof(vector) / sizeof *x);
    const int has_room = __builtin_object_size(x, 2) > SPARE * sizeof *x;
    return __builtin_constant_p(skew) && has_room ? skew : -1;
}

/* `count` samples from x + at. The other lanes hold any finite number. */
KERNEL vector load(const sample *x, int at, int count)
{
    const int first_skew = skew_of(x);
    if (first_skew < 0)
        return load_first(x + at, count);
    const int skew = (first_skew + at) % LANES;
    const vector low = load_first(x + at - skew, LANES);
    if (skew == 0)
        return low;
    return slide(low, skew + count > LANES ? load_first(x + at - skew + LANES, LANES) : low, skew);
}

/* What lies before y stays, as it is the earlier part of a join. */
KERNEL void copy(sample *y, const sample *x, int n)
{
    const int skew = skew_of(y), head = skew > 0 ? LANES - skew : 0;
    if (head) {
        sample *const start = y - skew;
        const vector before = load_first(start, LANES);
        store(start, slide(slide(before, before, skew), load(x, 0, MIN(n, head)), head));
    }
    if (n > head)
        MAP(y + head, n - head, load(x, head + i, count));
}

KERNEL void save(sample *y, const sample *x, int n)
{
    const int whole = n / LANES * LANES;
    MAP(y, whole, AT(x));
    if (whole < n)
        store_first(y + whole, load(x, whole, n - whole), n - whole);
}

KERNEL void fill(sample *y, sample value, int n)
{
    MAP(y, n, splat(value));
}
