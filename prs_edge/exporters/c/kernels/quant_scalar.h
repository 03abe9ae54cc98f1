/* prs-edge: saturation in plain C. */

static inline int32_t saturate(int32_t x)
{
    x = MAX(x, -32768);
    return MIN(x, 32767);
}
