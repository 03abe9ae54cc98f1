/* prs-edge: moving NEON registers, whatever their lanes hold. */

/* The other lanes are zero. */
KERNEL vector load_first(const sample *x, int count)
{
    vector v = {0};
    if (count == LANES) {
        __builtin_memcpy(&v, x, sizeof v);
        return v;
    }
    UNROLL
    for (int lane = 0; lane < count; lane++)
        v[lane] = x[lane];
    return v;
}

KERNEL void store_first(sample *y, vector x, int count)
{
    __builtin_memcpy(y, &x, (unsigned)count * sizeof *y);
}

KERNEL void store(sample *y, vector x)
{
    store_first(y, x, LANES);
}

/* The register that starts `skew` lanes into `low` and goes on into `high`. */
KERNEL vector slide(vector low, vector high, int skew)
{
    const uint8x16_t bytes = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const uint8x16x2_t both = {{(uint8x16_t)low, (uint8x16_t)high}};
    const uint8x16_t skipped = vdupq_n_u8((uint8_t)((unsigned)skew * sizeof(sample)));
    return (vector)vqtbl2q_u8(both, vaddq_u8(bytes, skipped));
}
