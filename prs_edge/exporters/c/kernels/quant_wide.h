/* prs-edge: 32-bit fixed point, for kernels that are written once for integers and floats. */

/* A constant with `bits` fractional bits. */
#define Q(real, bits) ((accumulator)((real) * (1L << (bits))))
/* x / 2^bits and a b / 2^bits, rounded down. Adding HALF(bits) first rounds to the nearest. */
#define DOWN(x, bits) ((x) >> (bits))
#define PRODUCT(a, b, bits) ((accumulator)((int64_t)(a) * (b) >> (bits)))
#define HALF(bits) ((accumulator)1 << ((bits) - 1))
/* From counts to the units of a sample, or back. In integers they are the same. */
#define SCALED(x, scale) ((void)(scale), (x))
/* a b / 2^16, where b has 15 bits and no sign. */
#define SHORT_PRODUCT(a, b) (((a) >> 16) * (b) + (((a) & 65535) * (b) >> 16))
/* A step of 2^-slowness (Q15) as a shift, and the factor (Q14) by which it is then too long. */
#define PACE(slowness) smaller((slowness) >> 15, 31)
#define HASTE(slowness) exponential((slowness) & 32767, 14)

/* x, saturated to so many bits with its sign. */
#if defined(PATH_CORTEX_M) || defined(PATH_HELIUM)
#define SATURATED(x, bits) ((accumulator)__builtin_arm_ssat(x, bits))
#elif defined(GCC_FOR_C6000)
#define SATURATED(x, bits) (__builtin_c6x_sshl(x, 32 - (bits)) >> (32 - (bits)))
#else
#define SATURATED(x, bits) between(x, -(1L << ((bits) - 1)), (1L << ((bits) - 1)) - 1)
#endif

#if defined(__riscv) /* it has no conditional move, and a branch would let the data set the time */
#define CHOOSE(condition, a, b) either(-(int32_t)(condition), a, b)
#else
#define CHOOSE(condition, a, b) ((condition) ? (a) : (b))
#endif

/* A truth is a mask, -1 or 0, so that choosing by it needs no branch. */
static inline int32_t is_less(accumulator a, accumulator b)
{
    accumulator gap = a - b;
#if defined(PATH_CORTEX_M) || defined(PATH_HELIUM) || defined(GCC_FOR_MICROCONTROLLER)
    __asm__("" : "+r"(gap)); /* or GCC makes a longer comparison of it, or a branch */
#endif
    return gap >> 31;
}

static inline accumulator either(int32_t truth, accumulator a, accumulator otherwise)
{
    return otherwise ^ ((a ^ otherwise) & truth);
}

static inline accumulator larger(accumulator a, accumulator b)
{
    return CHOOSE(a > b, a, b);
}

static inline accumulator smaller(accumulator a, accumulator b)
{
    return CHOOSE(a < b, a, b);
}

static inline accumulator between(accumulator x, accumulator low, accumulator high)
{
    return smaller(larger(x, low), high);
}

static inline accumulator slowed(accumulator x, accumulator pace)
{
    return x >> pace;
}

/* The place of the highest 1 in x, which is not 0. */
static inline int32_t top_bit(uint32_t x)
{
#if defined(__GNUC__) && (defined(__ARM_FEATURE_CLZ) || defined(__riscv_zbb) || \
                          defined(__x86_64__) || defined(GCC_FOR_C6000))
    return 31 - __builtin_clz(x);
#else
    int32_t place = 0, width;
    UNROLLED for (width = 16; width; width /= 2) {
        const int32_t step = width & -(int32_t)(x >> width != 0);
        x >>= step;
        place += step;
    }
    return place;
#endif
}

/* Plain C has too many instructions in these two to repeat them at each use. */
#if defined(PATH_PORTABLE)
#define SCALAR KERNEL
#else
#define SCALAR static inline
#endif

/* On a Cortex-M, GCC would otherwise interleave them, and run out of registers. */
#if defined(PATH_CORTEX_M) || defined(PATH_HELIUM)
#define IN_ORDER __asm__ volatile("");
#else
#define IN_ORDER
#endif

/* log2 (Q15) of x and one count more, within 0.001. x has `bits` fractional bits, and no sign. */
SCALAR accumulator logarithm(accumulator x, int bits)
{
    IN_ORDER
    const uint32_t count = (uint32_t)x + 1;
    const int32_t whole = top_bit(count), f = (int32_t)(count << (31 - whole) >> 16 & 32767);
    const int32_t bow = f * (32768 - f) >> 15;
    return (whole - bits) * 32768 + f + (bow * (13791 - (5124 * f >> 15)) >> 15);
}

/* 2 to the power x (Q15), within 0.02 %. It has `bits` fractional bits, and fits 31 bits. */
SCALAR accumulator exponential(accumulator x, int bits)
{
    IN_ORDER
    const int32_t raised = larger(x + (bits + 1) * 32768, 0), f = raised & 32767;
    const int32_t bow = f * (32768 - f) >> 15;
    return (32768 + f - (bow * (9964 + (2593 * f >> 15)) >> 15)) << 15 >> (31 - (raised >> 15));
}

/* The same where x is a whole number, and not under -bits. */
static inline accumulator power_of_two(accumulator x, int bits)
{
    return (accumulator)1 << ((x >> 15) + bits);
}

#include "quant_pairs.h"
