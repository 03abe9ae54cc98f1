/* prs-edge: division in plain C. */

/* b is from 1 to 2^20. */
static inline float divide(float a, float b)
{
#if defined(GCC_FOR_C6000)
    /* The core has no divider. Negating the exponent gives 1 / b within an eighth, and each of
     * Newton's steps squares that error. */
    float r = from_bits(0x7EF311C7 - bits_of(b));
    r *= 2 - b * r;
    r *= 2 - b * r;
    return a * (r * (2 - b * r));
#else
    return a / b;
#endif
}
