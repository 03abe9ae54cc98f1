/* prs-edge: AVX-512 for float_vector.h. */
#include <immintrin.h>

#define LANES 16
#define REGISTERS 8
typedef __m512 vector;

KERNEL vector splat(float x)
{
    return _mm512_set1_ps(x);
}

/* The other lanes are zero. */
KERNEL vector load_first(const float *x, int count)
{
    return count == LANES ? _mm512_loadu_ps(x)
                          : _mm512_maskz_loadu_ps((__mmask16)((1u << count) - 1), x);
}

KERNEL void store(float *y, vector x)
{
    _mm512_storeu_ps(y, x);
}

KERNEL void store_first(float *y, vector x, int count)
{
    _mm512_mask_storeu_ps(y, (__mmask16)((1u << count) - 1), x);
}

/* The register that starts `skew` lanes into `low` and goes on into `high`. */
KERNEL vector slide(vector low, vector high, int skew)
{
    const __m512i lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    return _mm512_permutex2var_ps(low, _mm512_add_epi32(lanes, _mm512_set1_epi32(skew)), high);
}

KERNEL vector multiply_add(vector sum, vector a, vector b)
{
    return _mm512_fmadd_ps(a, b, sum);
}

KERNEL vector within(vector x, float limit)
{
    return _mm512_max_ps(_mm512_min_ps(x, splat(limit)), splat(-limit));
}

/* The totals of four registers, in the first four lanes. */
KERNEL vector four_totals(const vector *v)
{
    const vector ab = _mm512_unpacklo_ps(v[0], v[1]) + _mm512_unpackhi_ps(v[0], v[1]);
    const vector cd = _mm512_unpacklo_ps(v[2], v[3]) + _mm512_unpackhi_ps(v[2], v[3]);
    const vector all = _mm512_shuffle_ps(ab, cd, 0x44) + _mm512_shuffle_ps(ab, cd, 0xEE);
    const vector half = all + _mm512_shuffle_f32x4(all, all, 0x4E);
    return half + _mm512_shuffle_f32x4(half, half, 0xB1);
}
