/* prs-edge: integer kernels that work on a Helium register of samples at a time. */

KERNEL void copy(sample *RESTRICT y, const sample *x, int n)
{
    __asm__ volatile(FOR_LANES(16,
            "vldrh.u16 q0, [%[x]], #16 \n"
            "vstrh.16  q0, [%[y]], #16 \n")
            : [y] "+&r"(y), [x] "+&r"(x)
            : [n] "r"(n)
            : HELIUM_CLOBBERS);
}

KERNEL void fill(sample *y, sample value, int n)
{
    __asm__ volatile("vdup.16 q0, %[value] \n" FOR_LANES(16, "vstrh.16 q0, [%[y]], #16 \n")
            : [y] "+&r"(y)
            : [n] "r"(n), [value] "r"((int32_t)value)
            : HELIUM_CLOBBERS);
}

#define COMBINE(instruction)                                                                       \
    __asm__ volatile(FOR_LANES(16,                                                                 \
            "vldrh.u16 q0, [%[a]], #16 \n"                                                         \
            "vldrh.u16 q1, [%[b]], #16 \n"                                                         \
            instruction " q0, q0, q1 \n"                                                           \
            "vstrh.16  q0, [%[y]], #16 \n")                                                        \
            : [y] "+&r"(y), [a] "+&r"(a), [b] "+&r"(b)                                             \
            : [n] "r"(n)                                                                           \
            : HELIUM_CLOBBERS)

KERNEL void add(sample *RESTRICT y, const sample *a, const sample *b, int n)
{
    COMBINE("vqadd.s16");
}

KERNEL void subtract(sample *RESTRICT y, const sample *a, const sample *b, int n)
{
    COMBINE("vqsub.s16");
}

KERNEL void multiply(sample *RESTRICT y, const sample *a, const sample *b, int n, int shift)
{
    __asm__ volatile(FOR_LANES(32,
            "vldrh.s32   q0, [%[a]], #8 \n"
            "vldrh.s32   q1, [%[b]], #8 \n"
            "vmul.i32    q0, q0, q1 \n"
            "vrshl.s32   q0, %[left] \n"
            "vqmovnb.s32 q0, q0 \n"
            "vstrh.32    q0, [%[y]], #8 \n")
            : [y] "+&l"(y), [a] "+&l"(a), [b] "+&l"(b)
            : [n] "r"(n), [left] "r"(-shift)
            : HELIUM_CLOBBERS);
}

KERNEL void apply_leaky_relu(sample *RESTRICT y, const sample *x, int n, sample slope)
{
    __asm__ volatile(FOR_LANES(16,
            "vldrh.u16    q0, [%[x]], #16 \n"
            "vqrdmulh.s16 q1, q0, %[slope] \n"
            "vmax.s16     q0, q0, q1 \n"
            "vstrh.16     q0, [%[y]], #16 \n")
            : [y] "+&r"(y), [x] "+&r"(x)
            : [n] "r"(n), [slope] "r"((int32_t)slope)
            : HELIUM_CLOBBERS);
}

KERNEL void apply_relu(sample *RESTRICT y, const sample *x, int n)
{
    apply_leaky_relu(y, x, n, 0);
}

/* q1 = |tanh| in Q0.15, where one piece of the table spans 2^piece_bits counts of x. Then `scale`
 * runs, q1 takes the sign of x, and `offset` runs. q2 is the piece, and q3 the place within it. */
#define THROUGH_TANH(piece_bits, scale, offset)                                                    \
    __asm__ volatile(FOR_LANES(16,                                                                 \
            "vldrh.u16     q0, [%[x]], #16 \n"                                                     \
            "vqabs.s16     q3, q0 \n"                                                              \
            "vshr.u16      q2, q3, #" #piece_bits " \n"                                            \
            "vldrh.u16     q1, [%[curve], q2, uxtw #1] \n"                                         \
            "vshl.i16      q3, q3, #15 - " #piece_bits " \n"                                       \
            "vbic.i16      q3, #0x8000 \n"                                                         \
            "vqrdmulh.s16  q1, q1, q3 \n"                                                          \
            "vldrh.u16     q4, [%[slope], q2, uxtw #1] \n"                                         \
            "vadd.i16      q1, q1, q4 \n"                                                          \
            "vqrdmulh.s16  q1, q1, q3 \n"                                                          \
            "vldrh.u16     q4, [%[value], q2, uxtw #1] \n"                                         \
            "vadd.i16      q1, q1, q4 \n" scale                                                    \
            "vshr.s16      q0, q0, #15 \n"                                                         \
            "veor          q1, q1, q0 \n"                                                          \
            "vsub.i16      q1, q1, q0 \n" offset                                                   \
            "vstrh.16      q1, [%[y]], #16 \n")                                                    \
            : [y] "+&r"(y), [x] "+&r"(x)                                                           \
            : [n] "r"(n), [value] "r"(tanh_table[0]), [slope] "r"(tanh_table[1]),                  \
              [curve] "r"(tanh_table[2]), [half] "r"(16384)                                        \
            : "q4", HELIUM_CLOBBERS)

KERNEL void apply_tanh(sample *RESTRICT y, const sample *x, int n)
{
    THROUGH_TANH(10, "", "");
}

/* (1 + tanh(x / 2)) / 2 */
KERNEL void apply_sigmoid(sample *RESTRICT y, const sample *x, int n)
{
    THROUGH_TANH(11, "vshr.s16 q1, q1, #1 \n", "vadd.i16 q1, q1, %[half] \n");
}
