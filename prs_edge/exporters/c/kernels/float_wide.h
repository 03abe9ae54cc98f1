/* prs-edge: what quant_wide.h and quant_pairs.h do, in the same units but with no rounding. */

#define Q(real, bits) ((float)((real) * (1L << (bits))))
#define DOWN(x, bits) ((x) * (1 / Q(1, bits)))
#define PRODUCT(a, b, bits) DOWN((a) * (b), bits)
#define HALF(bits) -0.0f /* adding it takes no instruction */
#define SCALED(x, scale) ((x) * (scale))
#define SHORT_PRODUCT(a, b) ((a) * (b))
#define PACE(slowness) exponential(-(slowness), 0)
#define HASTE(slowness) 0.70710678f /* undoes the half that rounds the integers' shift */
#define SATURATED(x, bits) saturated(x, Q(1, (bits) - 1))

/* Choosing by the bits of floats needs no branch. */
static inline int32_t is_less(float a, float b)
{
    return bits_of(a - b) >> 31;
}

static inline float either(int32_t truth, float a, float otherwise)
{
    return from_bits(bits_of(otherwise) ^ ((bits_of(a) ^ bits_of(otherwise)) & truth));
}

static inline float larger(float a, float b)
{
    return either(is_less(a, b), b, a);
}

static inline float smaller(float a, float b)
{
    return either(is_less(a, b), a, b);
}

static inline float between(float x, float low, float high)
{
    return smaller(larger(x, low), high);
}

/* Sizes of floats sort as their bits do. */
static inline float saturated(float x, float limit)
{
    const int32_t bits = bits_of(x), room = bits_of(limit) - (bits & 0x7FFFFFFF);
    return from_bits(bits + (room & room >> 31));
}

static inline float slowed(float x, float pace)
{
    return x * pace;
}

/* A float's exponent is the whole part of its log2, and a polynomial gives the rest. */
static inline float logarithm(float x, int bits)
{
    const int32_t held = bits_of(x + 1);
    const float f = from_bits((held & 0x7FFFFF) | 127 << 23) - 1;
    float slope = 8.85325426e-3f * f - 4.13197233e-2f;
    slope = ((slope * f + 9.30118647e-2f) * f - 1.46023793e-1f) * f + 1.99876401e-1f;
    slope = (slope * f - 2.78427882e-1f) * f + 4.42687464e-1f;
    return 32768 * ((float)((held >> 23) - 127 - bits) + (f + f * (1 - f) * slope));
}

static inline float exponential(float x, int bits)
{
    const float exponent = larger(DOWN(x, 15), -64);
    const int32_t biased = (int32_t)(exponent + 127);
    const float f = exponent - (float)(biased - 127);
    const float slope =
        ((1.89521152e-3f * f + 1.0843654e-2f) * f + 6.67022217e-2f) * f + 0.306846411f;
    return from_bits((biased + bits) << 23) * (1 + f - f * (1 - f) * slope);
}

#define power_of_two exponential

typedef struct {
    float re, im;
} pair;

#define real_part(z) ((z).re)
#define imaginary_part(z) ((z).im)
#define ADD_REAL(sum, a, b) ((sum) + ((a).re * (b).re - (a).im * (b).im))
#define ADD_IMAGINARY(sum, a, b) ((sum) + ((a).re * (b).im + (a).im * (b).re))
#define ADD_CONJUGATE_REAL(sum, a, b) ((sum) + ((a).re * (b).re + (a).im * (b).im))
#define ADD_CONJUGATE_IMAGINARY(sum, a, b) ((sum) + ((a).re * (b).im - (a).im * (b).re))
#define pair_of_sums(re, im) pair_of(DOWN(re, 15), DOWN(im, 15))

static inline pair pair_of(float re, float im)
{
    pair z;
    z.re = re;
    z.im = im;
    return z;
}

static inline pair either_pair(int32_t truth, pair a, pair otherwise)
{
    return pair_of(either(truth, a.re, otherwise.re), either(truth, a.im, otherwise.im));
}

static inline pair wrapped_difference(pair a, pair b)
{
    return pair_of(a.re - b.re, a.im - b.im);
}

static inline pair bounded(pair z)
{
    return pair_of(SATURATED(z.re, 15), SATURATED(z.im, 15));
}

static inline pair difference(pair a, pair b)
{
    return bounded(wrapped_difference(a, b));
}

static inline pair moved(pair k, float re, float im, float energy, float pace)
{
    const float step = divide(32768 * pace, energy + 1);
    return pair_of(saturated(k.re + saturated(re * step, 16384), 32767),
                   saturated(k.im + saturated(im * step, 16384), 32767));
}
