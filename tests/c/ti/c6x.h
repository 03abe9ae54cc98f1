/* The C6000 intrinsics that our kernels use, in plain C for a little-endian PC.
 * Aligned accesses abort when they are not, where the chip would drop the low address bits. */
#ifndef TEST_C6X_H
#define TEST_C6X_H

#include <stdint.h>
#include <string.h>

typedef double __float2_t;
typedef long long __attribute__((may_alias)) any_pair;
typedef double __attribute__((may_alias)) any_float_pair;

static inline uintptr_t checked(const void *at, unsigned alignment)
{
    if ((uintptr_t)at % alignment)
        __builtin_abort();
    return (uintptr_t)at;
}

static inline unsigned _mem4_const(const void *at)
{
    unsigned word;
    memcpy(&word, at, 4);
    return word;
}

static inline long long _mem8_const(const void *at)
{
    long long pair;
    memcpy(&pair, at, 8);
    return pair;
}

#define _amem4_const(at) _mem4_const((const void *)checked(at, 4))
#define _amem8_const(at) (*(const any_pair *)checked(at, 8))
#define _amem8_f2_const(at) (*(const any_float_pair *)checked(at, 8))
#define _amem8_f2(at) (*(any_float_pair *)checked(at, 8))

static inline unsigned _loll(long long pair)
{
    return (unsigned)pair;
}

static inline unsigned _hill(long long pair)
{
    return (unsigned)((unsigned long long)pair >> 32);
}

static inline long long _itoll(unsigned high, unsigned low)
{
    return (long long)((unsigned long long)high << 32 | low);
}

static inline int _sshl(int x, unsigned shift)
{
    const long long wide = x * (1LL << shift);
    return wide > INT32_MAX ? INT32_MAX : wide < INT32_MIN ? INT32_MIN : (int)wide;
}

static inline long long _ddotp4(unsigned halves, unsigned bytes)
{
    int16_t h[2];
    int8_t b[4];
    memcpy(h, &halves, 4);
    memcpy(b, &bytes, 4);
    return _itoll((unsigned)(h[0] * b[2] + h[1] * b[3]), (unsigned)(h[0] * b[0] + h[1] * b[1]));
}

typedef union {
    __float2_t pair;
    float halves[2];
} float_pair;

static inline float _lof2(__float2_t pair)
{
    return ((float_pair){.pair = pair}).halves[0];
}

static inline float _hif2(__float2_t pair)
{
    return ((float_pair){.pair = pair}).halves[1];
}

static inline __float2_t _ftof2(float high, float low)
{
    return ((float_pair){.halves = {low, high}}).pair;
}

/* Only 8 bits of the mantissa are right. */
static inline float _rcpsp(float x)
{
    float reciprocal = 1 / x;
    const unsigned bits = _mem4_const(&reciprocal) & 0xFFFF8000u;
    memcpy(&reciprocal, &bits, 4);
    return reciprocal;
}

#if defined(_TMS320C6600)
static inline long long _dadd(long long a, long long b)
{
    return _itoll(_hill(a) + _hill(b), _loll(a) + _loll(b));
}

static inline __float2_t _daddsp(__float2_t a, __float2_t b)
{
    return _ftof2(_hif2(a) + _hif2(b), _lof2(a) + _lof2(b));
}

static inline __float2_t _dmpysp(__float2_t a, __float2_t b)
{
    return _ftof2(_hif2(a) * _hif2(b), _lof2(a) * _lof2(b));
}
#endif

/* A counter that gains 1,000 at each use. */
static inline unsigned *next_count(void)
{
    static unsigned count;
    count += 1000;
    return &count;
}
#define TSCL (*next_count())

#endif
