/* prs-edge: complex numbers as two halves of a word, with the real part in the lower one.
 *
 * A pair that is multiplied is either an error, within ±2^14, or a factor, within ±32767. So a
 * product fits 31 bits, and with 15 dropped it is a pair again.
 */

static inline accumulator real_part(pair z)
{
    return (int32_t)(z << 16) >> 16;
}

static inline accumulator imaginary_part(pair z)
{
    return (int32_t)z >> 16;
}

static inline pair either_pair(int32_t truth, pair a, pair otherwise)
{
    return otherwise ^ ((a ^ otherwise) & (pair)truth);
}

/* Sums of products wrap round, which happens only after a fault in the input. */
#if defined(PATH_CORTEX_M) || defined(PATH_HELIUM)

#define ADD_REAL(sum, a, b) __builtin_arm_smlsd((int32_t)(a), (int32_t)(b), sum)
#define ADD_IMAGINARY(sum, a, b) __builtin_arm_smladx((int32_t)(a), (int32_t)(b), sum)
#define ADD_CONJUGATE_REAL(sum, a, b) __builtin_arm_smlad((int32_t)(a), (int32_t)(b), sum)
#define ADD_CONJUGATE_IMAGINARY(sum, a, b) __builtin_arm_smlsdx((int32_t)(a), (int32_t)(b), sum)

static inline pair pair_of(accumulator re, accumulator im)
{
    pair z;
    if (__builtin_constant_p(im)) /* which the compiler can then fold */
        return ((pair)re & 0xFFFF) | (pair)im << 16;
    __asm__("pkhbt %0, %1, %2, lsl #16" : "=r"(z) : "r"(re), "r"(im));
    return z;
}

static inline pair pair_of_sums(accumulator re, accumulator im)
{
    pair z;
    __asm__("pkhtb %0, %1, %2, asr #15" : "=r"(z) : "r"((uint32_t)im << 1), "r"(re));
    return z;
}

static inline pair wrapped_difference(pair a, pair b)
{
    __asm__("ssub16 %0, %1, %2" : "=r"(a) : "r"(a), "r"(b));
    return a;
}

static inline pair bounded(pair z)
{
    __asm__("ssat16 %0, #15, %1" : "=r"(z) : "r"(z));
    return z;
}

static inline pair difference(pair a, pair b)
{
    return bounded((pair)__builtin_arm_qsub16((int32_t)a, (int32_t)b));
}

#else

#define TWO_PRODUCTS(sum, a, b, sign, c, d) \
    ((accumulator)((uint32_t)(sum) + (uint32_t)((a) * (b)) sign (uint32_t)((c) * (d))))
/* sum plus one part of a b, or of conj(a) b. */
#define ADD_REAL(sum, a, b) \
    TWO_PRODUCTS(sum, real_part(a), real_part(b), -, imaginary_part(a), imaginary_part(b))
#define ADD_IMAGINARY(sum, a, b) \
    TWO_PRODUCTS(sum, real_part(a), imaginary_part(b), +, imaginary_part(a), real_part(b))
#define ADD_CONJUGATE_REAL(sum, a, b) \
    TWO_PRODUCTS(sum, real_part(a), real_part(b), +, imaginary_part(a), imaginary_part(b))
#define ADD_CONJUGATE_IMAGINARY(sum, a, b) \
    TWO_PRODUCTS(sum, real_part(a), imaginary_part(b), -, imaginary_part(a), real_part(b))

static inline pair pair_of(accumulator re, accumulator im)
{
    return ((pair)re & 0xFFFF) | (pair)im << 16;
}

/* With 15 bits dropped from each. */
static inline pair pair_of_sums(accumulator re, accumulator im)
{
    return pair_of(re >> 15, im >> 15);
}

static inline pair wrapped_difference(pair a, pair b)
{
    return ((a - b) & 0xFFFF) | ((a & 0xFFFF0000) - (b & 0xFFFF0000));
}

/* Saturated to the range of an error. */
static inline pair bounded(pair z)
{
    return pair_of(SATURATED(real_part(z), 15), SATURATED(imaginary_part(z), 15));
}

static inline pair difference(pair a, pair b)
{
    return pair_of(SATURATED(real_part(a) - real_part(b), 15),
                   SATURATED(imaginary_part(a) - imaginary_part(b), 15));
}

/* k plus a gradient over the energy, at this pace. The power of 2 above the energy stands in. */
static inline pair moved(pair k, accumulator re, accumulator im, accumulator energy,
                         accumulator pace)
{
    const int32_t shift = between(pace + top_bit(2 * (uint32_t)energy + 1) - 15, 0, 31);
    re = real_part(k) + ((SATURATED(re >> shift, 16) + 1) >> 1);
    im = imaginary_part(k) + ((SATURATED(im >> shift, 16) + 1) >> 1);
    return pair_of(between(re, -32767, 32767), between(im, -32767, 32767));
}

#endif
