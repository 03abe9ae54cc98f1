/* prs-edge: the loops of wide_stages.h with AVX2. A register holds eight pairs. */

#define EIGHTS(i) UNROLL for (int i = 0; i < HEAD; i += 8)
typedef int32_t eight __attribute__((vector_size(32)));

/* Eight pairs, or the last four and then zeros. */
KERNEL eight load_pairs(const void *x, int left)
{
    return (eight)(left < 8 ? _mm256_inserti128_si256(_mm256_setzero_si256(), _mm_loadu_si128(x), 0)
                            : _mm256_loadu_si256(x));
}

KERNEL void store_pairs(void *y, eight x, int left)
{
    if (left < 8)
        _mm_storeu_si128(y, _mm256_castsi256_si128((__m256i)x));
    else
        _mm256_storeu_si256(y, (__m256i)x);
}

#define SPLAT_PAIR(z) ((eight)_mm256_set1_epi32((int32_t)(z)))
#define ON_EIGHT(operation, a, b) ((eight)_mm256_##operation((__m256i)(a), (__m256i)(b)))
#define CONJUGATES(z) ON_EIGHT(sign_epi16, z, SPLAT_PAIR(0xFFFF0001u))
#define SWAPPED(z) ((eight)_mm256_shufflehi_epi16(_mm256_shufflelo_epi16((__m256i)(z), 177), 177))
/* The parts of conj(a) b. */
#define REAL_SUMS(a, b) ON_EIGHT(madd_epi16, a, b)
#define IMAGINARY_SUMS(a, b) ON_EIGHT(madd_epi16, SWAPPED(CONJUGATES(a)), b)

KERNEL eight clamped(eight z, sample low, sample high)
{
    return ON_EIGHT(max_epi16, ON_EIGHT(min_epi16, z, splat(high)), splat(low));
}

/* Pairs of these parts, saturated to 16 bits. */
KERNEL eight pairs_of(eight re, eight im)
{
    const eight first = ON_EIGHT(unpacklo_epi32, re, im);
    return ON_EIGHT(packs_epi32, first, ON_EIGHT(unpackhi_epi32, re, im));
}

/* conj(k) z. */
KERNEL eight echoes(eight k, eight z)
{
    return pairs_of((REAL_SUMS(k, z) + HALF(15)) >> 15, (IMAGINARY_SUMS(k, z) + HALF(15)) >> 15);
}

KERNEL eight less_echoes(eight a, eight k, eight z)
{
    return clamped(ON_EIGHT(subs_epi16, a, echoes(k, z)), -16384, 16383);
}

/* The pairs move up by one. `carried` enters, and is then the one that left. */
KERNEL eight moved_up(eight z, eight *carried)
{
    const eight turned = ON_EIGHT(permutevar8x32_epi32, z, ((eight){7, 0, 1, 2, 3, 4, 5, 6}));
    z = (eight)_mm256_blend_epi32((__m256i)turned, (__m256i)*carried, 1);
    *carried = turned;
    return z;
}

/* The forward errors that leave eight stages. `x` has their running sum in every place. */
KERNEL eight forward_errors(eight *x, eight k, eight b)
{
    __m256i sums = (__m256i)echoes(CONJUGATES(k), b);
    sums = _mm256_add_epi16(sums, _mm256_slli_si256(sums, 4));
    sums = _mm256_add_epi16(sums, _mm256_slli_si256(sums, 8));
    const __m256i first_half = _mm256_permute2x128_si256(sums, sums, 8);
    sums = _mm256_add_epi16(sums, _mm256_shuffle_epi32(first_half, 255));
    b = ON_EIGHT(sub_epi16, *x, sums);
    *x = ON_EIGHT(permutevar8x32_epi32, b, SPLAT_PAIR(7));
    return clamped(b, -16384, 16383);
}

KERNEL void add_terms(eight sums[2], eight k, eight b)
{
    sums[0] = ON_EIGHT(add_epi32, sums[0], REAL_SUMS(CONJUGATES(k), b));
    sums[1] = ON_EIGHT(add_epi32, sums[1], REAL_SUMS(SWAPPED(k), b));
}

KERNEL pair forecast_of(const eight sums[2])
{
    const __m256i both = _mm256_hadd_epi32((__m256i)sums[0], (__m256i)sums[1]);
    __m128i z = _mm_add_epi32(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1));
    z = _mm_srai_epi32(_mm_add_epi32(_mm_hadd_epi32(z, z), _mm_set1_epi32(HALF(15))), 15);
    z = _mm_packs_epi32(z, z);
    return (pair)_mm_cvtsi128_si32(_mm_srai_epi16(_mm_adds_epi16(z, z), 1));
}

KERNEL pair stages_forecast(const pair *k, const pair *b, int n)
{
    eight sums[2] = {{0}, {0}};
    for (int i = 0; i < n; i += 8)
        add_terms(sums, load_pairs(k + i, n - i), load_pairs(b + i, n - i));
    return forecast_of(sums);
}

KERNEL pair head_filter(pair *errors, const pair *k, const pair *b, pair x)
{
    eight sums[2] = {{0}, {0}}, running = SPLAT_PAIR(x), forward = running, backward = running;
    EIGHTS(i) {
        const eight own = load_pairs(k + i, 8), back = load_pairs(b + i, 8);
        const eight f = moved_up(forward_errors(&running, own, back), &forward);
        const eight entering = moved_up(less_echoes(back, own, f), &backward);
        store_pairs(errors + i, entering, 8);
        add_terms(sums, own, entering);
    }
    errors[HEAD] = (pair)backward[0];
    return forecast_of(sums);
}

/* As `moved`. With no two neighbouring ones, a number keeps its top bit when it becomes a float. */
KERNEL eight all_moved(eight k, eight re, eight im, eight energy, accumulator pace)
{
    const eight odd = 2 * energy + 1;
    const eight length = ((eight)_mm256_cvtepi32_ps((__m256i)(odd & ~(odd >> 1))) >> 23) - 127;
    const eight shift = ON_EIGHT(max_epi32, length + (pace - 15), SPLAT_PAIR(0));
    const eight twice = pairs_of(ON_EIGHT(srav_epi32, re, shift), ON_EIGHT(srav_epi32, im, shift));
    return clamped(ON_EIGHT(adds_epi16, k, times((vector)twice, splat(16384))), -32767, 32767);
}

KERNEL pair head_learn(lattice *l, pair *errors, pair x, accumulator pace, accumulator haste,
                       accumulator energy_pace)
{
    eight running = SPLAT_PAIR(x), forward = running, backward = running;
    EIGHTS(i) {
        const eight k = load_pairs(l->k + i, 8), b = load_pairs(l->b + i, 8);
        const eight f_out = forward_errors(&running, k, b), f = moved_up(f_out, &forward);
        const eight b_out = less_echoes(b, k, f);
        const eight re = REAL_SUMS(b, f_out) + REAL_SUMS(b_out, f);
        const eight im = IMAGINARY_SUMS(b, f_out) + IMAGINARY_SUMS(b_out, f);
        eight energy = load_pairs(l->energies + i, 8);
        energy += (REAL_SUMS(f, f) + REAL_SUMS(b, b) + NOISE_FLOOR - energy) >> energy_pace;
        store_pairs(errors + i, moved_up(b_out, &backward), 8);
        store_pairs(l->energies + i, energy, 8);
        store_pairs(l->k + i, all_moved(k, re, im, SHORT_PRODUCT(energy, haste), pace), 8);
    }
    errors[HEAD] = (pair)backward[0];
    return (pair)forward[0];
}

KERNEL pair tail_learn(pair *errors, pair *k, const pair *b, int n, pair mean, pair lesson)
{
    for (int i = 0; i < n; i += 8) {
        const eight own = load_pairs(k + i, n - i), back = load_pairs(b + i, n - i);
        store_pairs(errors + i + 1, less_echoes(back, own, SPLAT_PAIR(mean)), n - i);
        store_pairs(k + i, less_echoes(own, back, SPLAT_PAIR(lesson)), n - i);
    }
    return stages_forecast(k, errors, n);
}

KERNEL void blend(pair *y, const pair *a, const pair *b, pair u, pair v)
{
    EIGHTS(i) {
        eight sums[2] = {SPLAT_PAIR(HALF(13)), SPLAT_PAIR(HALF(13))};
        add_terms(sums, SPLAT_PAIR(u), load_pairs(a + i, 8));
        add_terms(sums, SPLAT_PAIR(v), load_pairs(b + i, 8));
        store_pairs(y + i, clamped(pairs_of(sums[0] >> 13, sums[1] >> 13), -16384, 16383), 8);
    }
}

KERNEL void keep_pairs(pair *y, const pair *x, int n, int32_t truth)
{
    for (int i = 0; i < n; i += 8)
        store_pairs(y + i, load_pairs(x + i, n - i) & truth, n - i);
}
