/* prs-edge: the loops of wide_stages.h with Arm's DSP extension, which load two pairs at a time. */

#define LOAD_TWO(first, second, from) \
    __asm__ volatile("ldrd %0, %1, [%2], #8" : "=r"(first), "=r"(second), "+r"(from) : : "memory")
#define STORE_TWO(to, first, second) \
    __asm__ volatile("strd %1, %2, [%0], #8" : "+&r"(to) : "r"(first), "r"(second) : "memory")
#define TWICE(statements) do { statements; statements; } while (0)

static inline void add_product(accumulator *re, accumulator *im, pair k, pair b)
{
    *re = ADD_REAL(*re, k, b), *im = ADD_IMAGINARY(*im, k, b);
}

KERNEL pair stages_forecast(const pair *k, const pair *b, int n)
{
    const pair *const end = k + n;
    accumulator re = HALF(15), im = HALF(15);
    pair k0, k1, b0, b1;
    do
        TWICE(LOAD_TWO(k0, k1, k); LOAD_TWO(b0, b1, b);
              add_product(&re, &im, k0, b0); add_product(&re, &im, k1, b1));
    while (k != end);
    return ERROR_OF_SUMS(re, im, 15);
}

/* The forward error x passes a stage. Returns the backward error that leaves it. */
static inline pair pass_stage(pair *x, pair k, pair b)
{
    const pair f = bounded(*x);
    *x = wrapped_difference(*x, reflected(k, b));
    return less_echo(b, k, f);
}

KERNEL pair head_filter(pair *errors, const pair *k, const pair *b, pair x)
{
    accumulator re = HALF(15), im = HALF(15);
    pair k0, k1, b0, b1, entering = x;
    int i;
    UNROLLED for (i = 0; i < HEAD / 2; i++) {
        LOAD_TWO(k0, k1, k);
        LOAD_TWO(b0, b1, b);
        b0 = pass_stage(&x, k0, b0);
        add_product(&re, &im, k0, entering);
        add_product(&re, &im, k1, b0);
        STORE_TWO(errors, entering, b0);
        entering = pass_stage(&x, k1, b1);
    }
    *errors = entering;
    return ERROR_OF_SUMS(re, im, 15);
}

/* `paces` has the haste in its upper half, and the energy's pace in its lower. Returns the forward
 * error that leaves stage i, from the one that enters it. */
static inline pair learn_stage(accumulator *energy, pair *later, pair *x, pair f, accumulator pace,
                               pair paces)
{
    pair *const k = (pair *)energy + HEAD;
    const pair b = k[HEAD];
    pair f_out, b_out;
    int32_t re, im, shift = NOISE_FLOOR - *energy;
    *x = wrapped_difference(*x, reflected(*k, b));
    *later = b_out = less_echo(b, *k, f);
    shift = ADD_CONJUGATE_REAL(ADD_CONJUGATE_REAL(shift, f, f), b, b);
    __asm__("asr %0, %1, %2" : "=r"(shift) : "r"(shift), "r"(paces));
    *energy += shift;
    __asm__("smulwt %0, %1, %2 \n clz %0, %0" : "=r"(shift) : "r"(*energy), "r"(paces));
    shift = (int32_t)__builtin_arm_usat(pace - shift, 5);
    re = __builtin_arm_smuad((int32_t)b_out, (int32_t)f);
    im = __builtin_arm_smusdx((int32_t)b_out, (int32_t)f);
    f_out = bounded(*x);
    re = SATURATED(ADD_CONJUGATE_REAL(re, b, f_out) >> shift, 16);
    im = SATURATED(ADD_CONJUGATE_IMAGINARY(im, b, f_out) >> shift, 16);

    /* Adding one too few and then one keeps a part off -32768. */
    re = __builtin_arm_shsub16((int32_t)pair_of(re, im), 0x10001);
    *k = (pair)__builtin_arm_qadd16(__builtin_arm_qadd16((int32_t)*k, re), 0x10001);
    return f_out;
}

KERNEL pair head_learn(lattice *RESTRICT l, pair *RESTRICT errors, pair x, accumulator pace,
                       accumulator haste, accumulator energy_pace)
{
    const pair paces = pair_of(energy_pace, haste);
    accumulator *energy = l->energies;
    pair f = *errors = x;
    do
        TWICE(f = learn_stage(energy++, ++errors, &x, f, pace + 17, paces));
    while (energy != l->energies + HEAD);
    return f;
}

/* Twice an error still fits a pair, and the results are the upper halves of the sums. */
static inline pair less_half_echo(pair a, pair k, pair twice)
{
    pair echo;
    __asm__("pkhtb %0, %1, %2, asr #16"
            : "=r"(echo)
            : "r"(ADD_CONJUGATE_IMAGINARY(HALF(16), k, twice)),
              "r"(ADD_CONJUGATE_REAL(HALF(16), k, twice)));
    return difference(a, echo);
}

KERNEL pair tail_learn(pair *errors, pair *k, const pair *b, int n, pair mean, pair lesson)
{
    const pair *const end = b + n;
    const pair twice = (pair)__builtin_arm_qadd16((int32_t)mean, (int32_t)mean);
    pair k0, k1, b0, b1, first, *later = errors + 1;
    do {
        k0 = k[0], k1 = k[1];
        LOAD_TWO(b0, b1, b);
        first = less_echo(k0, b0, lesson);
        b0 = less_half_echo(b0, k0, twice);
        STORE_TWO(k, first, less_echo(k1, b1, lesson));
        STORE_TWO(later, b0, less_half_echo(b1, k1, twice));
    } while (b != end);
    return stages_forecast(k - n, errors, n);
}

KERNEL void blend(pair *y, const pair *a, const pair *b, pair u, pair v)
{
    const pair *const end = a + HEAD;
    pair a0, a1, b0, b1;
    do
        TWICE(LOAD_TWO(a0, a1, a); LOAD_TWO(b0, b1, b);
              STORE_TWO(y, blended(u, a0, v, b0), blended(u, a1, v, b1)));
    while (a != end);
}

KERNEL void copy_pairs(pair *y, const pair *x, int n)
{
    __asm__ volatile("1: ldmia %[x]!, {r3, r4, r5, r12} \n"
                     "stmia %[y]!, {r3, r4, r5, r12} \n"
                     "subs  %[n], #4 \n"
                     "bne   1b"
                     : [y] "+&r"(y), [x] "+&r"(x), [n] "+&r"(n)
                     :
                     : "r3", "r4", "r5", "r12", "cc", "memory");
}

/* n is a multiple of 8. Where `truth` holds, all the zeros go to one spare place. */
KERNEL void clear_unless(int32_t truth, pair *y, int n)
{
    pair spare[4];
    uintptr_t to = (uintptr_t)either(truth, (int32_t)(uintptr_t)spare, (int32_t)(uintptr_t)y);
    __asm__ volatile("movs r3, #0 \n movs r4, #0 \n movs r5, #0 \n movs r6, #0 \n"
                     "1: stmia %[to], {r3-r6} \n"
                     "add   %[to], %[step] \n"
                     "stmia %[to], {r3-r6} \n"
                     "add   %[to], %[step] \n"
                     "subs  %[n], #8 \n"
                     "bne   1b"
                     : [to] "+&r"(to), [n] "+&r"(n), "=m"(spare)
                     : [step] "r"(either(truth, 0, sizeof spare))
                     : "r3", "r4", "r5", "r6", "cc", "memory");
}
