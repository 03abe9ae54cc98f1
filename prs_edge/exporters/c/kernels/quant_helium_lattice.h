/* prs-edge: the loops of wide_stages.h with Helium, which takes four pairs at a time. */

/* The loops that need few registers are inlined. */
#define HELIUM_LOOP static inline __attribute__((always_inline))

/* y = k z, and y = conj(k) z. Each instruction writes one part, and no product saturates. */
#define REFLECT(y, k, z) \
    "vqrdmlsdh.s16 " y ", " k ", " z "\n vqrdmladhx.s16 " y ", " k ", " z "\n"
#define CONJUGATE_REFLECT(y, k, z) \
    "vqrdmladh.s16 " y ", " z ", " k "\n vqrdmlsdhx.s16 " y ", " z ", " k "\n"
#define BOUND(z) "vqshl.s16 " z ", " z ", #1 \n vshr.s16 " z ", " z ", #1 \n"
#define LESS_ECHO(y, a, k, z) CONJUGATE_REFLECT(y, k, z) "vqsub.s16 " y ", " a ", " y "\n" BOUND(y)
#define ADD_PRODUCTS(k, b) "vmlsdava.s16 %[re], " k ", " b "\n vmladavax.s16 %[im], " k ", " b "\n"

HELIUM_LOOP pair stages_forecast(const pair *k, const pair *b, int n)
{
    accumulator re = HALF(15), im = HALF(15);
    __asm__ volatile(FOR_LANES(32,
            "vldrw.u32 q0, [%[k]], #16 \n"
            "vldrw.u32 q1, [%[b]], #16 \n" ADD_PRODUCTS("q0", "q1"))
            : [re] "+&Te"(re), [im] "+&Te"(im), [k] "+&r"(k), [b] "+&r"(b)
            : [n] "r"(n)
            : HELIUM_CLOBBERS);
    return ERROR_OF_SUMS(re, im, 15);
}

/* The running sum goes through core registers, and turns the terms in q2 into forward errors. */
KERNEL pair head_filter(pair *errors, const pair *k, const pair *b, pair x)
{
    accumulator re = HALF(15), im = HALF(15);
    pair carried = x, t, u = HEAD;
    __asm__ volatile(FOR_LANES(32,
            "vldrw.u32 q0, [%[k]], #16 \n"
            "vldrw.u32 q1, [%[b]], #16 \n" REFLECT("q2", "q0", "q1")
            "vmov      %[t], %[n], d4 \n"
            "ssub16    %[t], %[x], %[t] \n"
            "vmov      d4, %[x], %[t] \n"
            "ssub16    %[n], %[t], %[n] \n"
            "vmov      %[t], %[x], d5 \n"
            "ssub16    %[t], %[n], %[t] \n"
            "vmov      d5, %[n], %[t] \n"
            "ssub16    %[x], %[t], %[x] \n" BOUND("q2") LESS_ECHO("q3", "q1", "q0", "q2")
            "vshlc     q3, %[carried], #32 \n"
            "vstrw.32  q3, [%[errors]], #16 \n" ADD_PRODUCTS("q0", "q3"))
            : [re] "+&Te"(re), [im] "+&Te"(im), [k] "+&r"(k), [b] "+&r"(b), [x] "+&r"(x),
              [errors] "+&r"(errors), [carried] "+&r"(carried), [t] "=&r"(t), [n] "+&r"(u)
            :
            : HELIUM_CLOBBERS, "cc");
    *errors = carried;
    return ERROR_OF_SUMS(re, im, 15);
}

#define TWO_FORWARD_ERRORS(terms) \
    "vmov %[t], %[n], " terms "\n ssub16 %[t], %[x], %[t] \n" \
    "ssub16 %[x], %[t], %[n] \n vmov " terms ", %[t], %[x] \n"
/* Adds to `sum`, or subtracts, the products of the bottom or top halves. It uses q7. */
#define WIDE_TERM(sum, add, half, a, b) \
    "vmull" half ".s16 q7, " a ", " b "\n v" add ".i32 " sum ", " sum ", q7 \n"

/* q0 is k, q1 and q4 are the backward errors in and out, and q3 and q2 the forward ones. */
KERNEL pair head_learn(lattice *l, pair *errors, pair x, accumulator pace, accumulator haste,
                       accumulator energy_pace)
{
    accumulator *energies = l->energies;
    pair f = *errors++ = x, t, u = HEAD;
    __asm__ volatile(FOR_LANES(32,
            "vldrw.u32  q0, [%[energies], #64] \n"
            "vldrw.u32  q1, [%[energies], #128] \n" REFLECT("q2", "q0", "q1")
            TWO_FORWARD_ERRORS("d4") TWO_FORWARD_ERRORS("d5") BOUND("q2")
            "vmov       q3, q2 \n"
            "vshlc      q3, %[f], #32 \n" LESS_ECHO("q4", "q1", "q0", "q3")
            "vstrw.32   q4, [%[errors]], #16 \n"
            /* The gradient's parts, in q5 and q6. */
            "vmullb.s16 q5, q1, q2 \n" WIDE_TERM("q5", "add", "t", "q1", "q2")
            WIDE_TERM("q5", "add", "b", "q4", "q3") WIDE_TERM("q5", "add", "t", "q4", "q3")
            "vrev32.16  q2, q2 \n"
            "vrev32.16  q4, q4 \n"
            "vmullb.s16 q6, q1, q2 \n" WIDE_TERM("q6", "sub", "t", "q1", "q2")
            WIDE_TERM("q6", "add", "t", "q4", "q3") WIDE_TERM("q6", "sub", "b", "q4", "q3")
            /* The energy. */
            "vmullb.s16 q2, q1, q1 \n" WIDE_TERM("q2", "add", "t", "q1", "q1")
            WIDE_TERM("q2", "add", "b", "q3", "q3") WIDE_TERM("q2", "add", "t", "q3", "q3")
            "vldrw.u32  q1, [%[energies]] \n"
            "vadd.i32   q2, q2, %[floor] \n"
            "vsub.i32   q2, q2, q1 \n"
            "vshl.s32   q2, %[energy_pace] \n"
            "vadd.i32   q1, q1, q2 \n"
            "vstrw.32   q1, [%[energies]], #16 \n"
            /* As `moved`. Negating twice keeps a part off -32768. */
            "vqdmulh.s32 q1, q1, %[haste] \n"
            "vclz.i32   q1, q1 \n"
            "vsub.i32   q1, q1, %[pace] \n"
            "vmov.i32   q2, #0 \n"
            "vmin.s32   q1, q1, q2 \n"
            "vshl.s32   q5, q5, q1 \n"
            "vshl.s32   q6, q6, q1 \n"
            "vqmovnb.s32 q5, q5 \n"
            "vqmovnt.s32 q5, q6 \n"
            "vrshr.s16  q5, q5, #1 \n"
            "vqadd.s16  q0, q0, q5 \n"
            "vqneg.s16  q0, q0 \n"
            "vneg.s16   q0, q0 \n"
            "vstrw.32   q0, [%[energies], #48] \n")
            : [energies] "+&r"(energies), [errors] "+&r"(errors), [x] "+&r"(x), [f] "+&r"(f),
              [t] "=&r"(t), [n] "+&r"(u)
            : [pace] "r"(pace + 17), [haste] "r"(haste << 15), [energy_pace] "r"(-energy_pace),
              [floor] "r"(NOISE_FLOOR)
            : HELIUM_CLOBBERS, "q4", "q5", "q6", "q7", "cc");
    return f;
}

HELIUM_LOOP pair tail_learn(pair *errors, pair *k, const pair *b, int n, pair mean, pair lesson)
{
    accumulator re = HALF(15), im = HALF(15);
    __asm__ volatile("vdup.32 q3, %[mean] \n vdup.32 q4, %[lesson] \n" FOR_LANES(32,
            "vldrw.u32 q0, [%[k]] \n"
            "vldrw.u32 q1, [%[b]], #16 \n" LESS_ECHO("q2", "q1", "q0", "q3")
            "vstrw.32  q2, [%[errors], #4] \n" LESS_ECHO("q2", "q0", "q1", "q4")
            "vstrw.32  q2, [%[k]], #16 \n"
            "vldrw.u32 q1, [%[errors]], #16 \n" ADD_PRODUCTS("q2", "q1"))
            : [re] "+&Te"(re), [im] "+&Te"(im), [errors] "+&r"(errors), [k] "+&r"(k), [b] "+&r"(b)
            : [n] "r"(n), [mean] "r"(mean), [lesson] "r"(lesson)
            : HELIUM_CLOBBERS, "q4");
    return ERROR_OF_SUMS(re, im, 15);
}

/* No sum is over 2^30, so rounding it as it narrows is the same. */
KERNEL void blend(pair *y, const pair *a, const pair *b, pair u, pair v)
{
    __asm__ volatile(FOR_LANES(32,
            "vldrw.u32  q0, [%[a]], #16 \n"
            "vmovlt.s16 q1, q0 \n"
            "vmovlb.s16 q0, q0 \n"
            "vmul.i32   q2, q0, %[u_re] \n"
            "vmla.s32   q2, q1, %[u_less] \n"
            "vmul.i32   q3, q0, %[u_im] \n"
            "vmla.s32   q3, q1, %[u_re] \n"
            "vldrw.u32  q0, [%[b]], #16 \n"
            "vmovlt.s16 q1, q0 \n"
            "vmovlb.s16 q0, q0 \n"
            "vmla.s32   q2, q0, %[v_re] \n"
            "vmla.s32   q2, q1, %[v_less] \n"
            "vmla.s32   q3, q0, %[v_im] \n"
            "vmla.s32   q3, q1, %[v_re] \n"
            "vqrshrnb.s32 q2, q2, #13 \n"
            "vqrshrnt.s32 q2, q3, #13 \n" BOUND("q2")
            "vstrw.32   q2, [%[y]], #16 \n")
            : [y] "+&r"(y), [a] "+&r"(a), [b] "+&r"(b)
            : [n] "r"(HEAD), [u_re] "r"(real_part(u)), [u_im] "r"(imaginary_part(u)),
              [u_less] "r"(-imaginary_part(u)), [v_re] "r"(real_part(v)),
              [v_im] "r"(imaginary_part(v)), [v_less] "r"(-imaginary_part(v))
            : HELIUM_CLOBBERS);
}

HELIUM_LOOP void copy_pairs(pair *y, const pair *x, int n)
{
    __asm__ volatile(FOR_LANES(32,
            "vldrw.u32 q0, [%[x]], #16 \n"
            "vstrw.32  q0, [%[y]], #16 \n")
            : [y] "+&r"(y), [x] "+&r"(x)
            : [n] "r"(n)
            : HELIUM_CLOBBERS);
}

/* n is a multiple of 8. Where `truth` holds, all the zeros go to one spare place. */
HELIUM_LOOP void clear_unless(int32_t truth, pair *y, int n)
{
    pair spare[8];
    uintptr_t to = (uintptr_t)either(truth, (int32_t)(uintptr_t)spare, (int32_t)(uintptr_t)y);
    __asm__ volatile("vmov.i32 q0, #0 \n vmov.i32 q1, #0 \n" FOR_LANES(32,
            "vstmia %[to], {d0-d3} \n"
            "add    %[to], %[step] \n")
            : [to] "+&r"(to), "=m"(spare)
            : [n] "r"(n >> 1), [step] "r"(either(truth, 0, sizeof spare))
            : HELIUM_CLOBBERS);
}

/* As `follow_trend`, for the bottom or top halves of the steps in q0. */
#define FOLLOW_TREND(half, place) \
    "vmull" half ".s16 q1, q0, q3 \n vqshl.s32 q1, q1, #13 \n vshr.s32 q1, q1, #19 \n" \
    "vldrw.u32 q2, " place "\n vshr.s32 q4, q2, #7 \n vmlava.s32 %[along], q1, q4 \n" \
    "vsub.i32 q2, q2, q4 \n vadd.i32 q2, q2, q1 \n vstrw.32 q2, " place

HELIUM_LOOP accumulator follow_trends(accumulator *trends, const pair *before, const pair *after,
                                      accumulator inverse_rate)
{
    accumulator along = 0;
    __asm__ volatile("vdup.16 q3, %[inverse_rate] \n" FOR_LANES(32,
            "vldrw.u32 q0, [%[after]], #16 \n"
            "vldrw.u32 q1, [%[before]], #16 \n"
            "vsub.i16  q0, q0, q1 \n"
            FOLLOW_TREND("t", "[%[trends], #32]") "\n" FOLLOW_TREND("b", "[%[trends]]") ", #16 \n")
            : [along] "+&Te"(along), [trends] "+&r"(trends), [before] "+&r"(before),
              [after] "+&r"(after)
            : [n] "r"(WATCHED), [inverse_rate] "r"(inverse_rate)
            : HELIUM_CLOBBERS, "q4");
    return along;
}
