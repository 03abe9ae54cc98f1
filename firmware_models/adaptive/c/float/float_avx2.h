/* prs-edge: AVX2 and FMA for float_vector.h. */
#include <immintrin.h>

#define LANES 8
#define REGISTERS 8
typedef __m256 vector;

KERNEL vector splat(float x)
{
    return _mm256_set1_ps(x);
}

KERNEL __m256i lanes_from(int first)
{
    return _mm256_add_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32(first));
}

/* The other lanes are zero. */
KERNEL vector load_first(const float *x, int count)
{
    return count == LANES ? _mm256_loadu_ps(x) : _mm256_maskload_ps(x, lanes_from(-count));
}

KERNEL void store(float *y, vector x)
{
    _mm256_storeu_ps(y, x);
}

KERNEL void store_first(float *y, vector x, int count)
{
    __builtin_memcpy(y, &x, (size_t)count * sizeof *y);
}

/* The register that starts `skew` lanes into `low` and goes on into `high`. */
KERNEL vector slide(vector low, vector high, int skew)
{
    const vector both = _mm256_blendv_ps(low, high, _mm256_castsi256_ps(lanes_from(-skew)));
    return _mm256_permutevar8x32_ps(both, lanes_from(skew));
}

KERNEL vector multiply_add(vector sum, vector a, vector b)
{
    return _mm256_fmadd_ps(a, b, sum);
}

KERNEL vector within(vector x, float limit)
{
    return _mm256_max_ps(_mm256_min_ps(x, splat(limit)), splat(-limit));
}

/* The totals of four registers, in the first four lanes. */
KERNEL vector four_totals(const vector *v)
{
    const vector all = _mm256_hadd_ps(_mm256_hadd_ps(v[0], v[1]), _mm256_hadd_ps(v[2], v[3]));
    return all + _mm256_permute2f128_ps(all, all, 1);
}
