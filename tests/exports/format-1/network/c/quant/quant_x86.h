/* prs-edge: the 16-bit arithmetic that AVX2 and AVX-512 share. One register holds a panel. */
#include <immintrin.h>

#define LANES 16
typedef int16_t vector __attribute__((vector_size(32)));

KERNEL vector splat(sample x)
{
    return (vector)_mm256_set1_epi16(x);
}

KERNEL vector load_whole(const sample *x)
{
    vector v;
    __builtin_memcpy(&v, x, sizeof v);
    return v;
}

KERNEL void store(sample *y, vector x)
{
    __builtin_memcpy(y, &x, sizeof x);
}

/* x[0] and, if `count` is 2, x[1], in one word. */
KERNEL int32_t load_pair(const sample *x, int count)
{
    int32_t pair = 0;
    __builtin_memcpy(&pair, x, (size_t)count * sizeof *x);
    return pair;
}

KERNEL vector saturating_add(vector a, vector b)
{
    return (vector)_mm256_adds_epi16((__m256i)a, (__m256i)b);
}

KERNEL vector saturating_subtract(vector a, vector b)
{
    return (vector)_mm256_subs_epi16((__m256i)a, (__m256i)b);
}

/* a b / 2^15, rounded. -32768 squared wraps. */
KERNEL vector times(vector a, vector b)
{
    return (vector)_mm256_mulhrs_epi16((__m256i)a, (__m256i)b);
}

/* a b / 2^shift, rounded and saturated. */
KERNEL vector shifted_product(vector a, vector b, int shift)
{
    if (shift == 15)
        return times(a, b) ^ (vector)(times(a, b) == splat(-32768));
    const __m256i high = _mm256_mulhi_epi16((__m256i)a, (__m256i)b);
    if (shift > 16) /* the low half cannot reach the result */
        return ((vector)high + splat((sample)(1 << (shift - 17)))) >> (shift - 16);
    const __m256i low = _mm256_mullo_epi16((__m256i)a, (__m256i)b);
    const __m256i half = _mm256_set1_epi32(1 << shift >> 1);
    return (vector)_mm256_packs_epi32(
        _mm256_srai_epi32(_mm256_add_epi32(_mm256_unpacklo_epi16(low, high), half), shift),
        _mm256_srai_epi32(_mm256_add_epi32(_mm256_unpackhi_epi16(low, high), half), shift));
}

/* |x|, saturated. */
KERNEL vector size_of(vector x)
{
    return (vector)_mm256_min_epu16(_mm256_abs_epi16((__m256i)x), (__m256i)splat(32767));
}

KERNEL vector with_sign_of(vector x, vector size)
{
    return (vector)_mm256_sign_epi16((__m256i)size, (__m256i)x);
}
