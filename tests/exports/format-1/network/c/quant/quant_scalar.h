/* prs-edge: saturation in plain C. */

static inline int32_t saturate(int32_t x)
{
    return (int16_t)x == x ? x : (x >> 31) ^ 32767;
}
