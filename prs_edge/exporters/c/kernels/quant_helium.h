/* prs-edge: the integer matrix-vector product with Helium (Cortex-M55, M85).
 *
 * The Helium loops are assembly, because GCC 12 makes no tail-predicated loop from intrinsics. In
 * such a loop the core counts the samples, and turns off the lanes past the last one. Those lanes
 * touch no memory and add nothing to a sum.
 *
 * A sum needs an even register ("Te"), and a load or store that changes the width a low one ("l").
 */

/* Repeats `body` over the operand [n] samples, in lanes of `bits` bits. */
#define FOR_LANES(bits, body) "dlstp." #bits " lr, %[n] \n1: \n" body "letp lr, 1b"
#define HELIUM_CLOBBERS "q0", "q1", "q2", "q3", "lr", "memory"

/* Four rows of a panel. W puts one row in the bottom bytes of a word, and the next in the top.
 * Words for two columns are 32 bytes apart. It moves `sums` and `bias` along. */
static inline void sum_four_rows(accumulator **sums, const accumulator **bias, const sample *x,
                                 uintptr_t before_w, int columns)
{
    accumulator s0, s1, s2, s3;
    __asm__ volatile(
            "lsrs      %[s0], %[w], #2 \n"
            "vidup.u32 q0, %[s0], #8 \n"
            "vshl.i32  q0, q0, #2 \n"
            "ldrd      %[s0], %[s1], [%[bias]], #8 \n"
            "ldrd      %[s2], %[s3], [%[bias]], #8 \n" FOR_LANES(16,
            "vldrw.u32    q2, [q0, #128]! \n"
            "vmovlb.s8    q3, q2 \n"
            "vldrh.u16    q1, [%[x]], #16 \n"
            "vmladava.s16 %[s0], q3, q1 \n"
            "vmovlt.s8    q3, q2 \n"
            "vmladava.s16 %[s1], q3, q1 \n"
            "vldrw.u32    q2, [q0, #4] \n"
            "vmovlb.s8    q3, q2 \n"
            "vmladava.s16 %[s2], q3, q1 \n"
            "vmovlt.s8    q3, q2 \n"
            "vmladava.s16 %[s3], q3, q1 \n") "\n"
            "strd      %[s0], %[s1], [%[sums]], #8 \n"
            "strd      %[s2], %[s3], [%[sums]], #8"
            : [s0] "=&Te"(s0), [s1] "=&Te"(s1), [s2] "=&Te"(s2), [s3] "=&Te"(s3), [x] "+&r"(x),
              [sums] "+&r"(*sums), [bias] "+&r"(*bias)
            : [w] "r"(before_w), [n] "r"(columns)
            : HELIUM_CLOBBERS, "cc");
}

static inline accumulator dot(const sample *x, const weight *w, int columns, accumulator sum)
{
    __asm__(FOR_LANES(16,
            "vldrb.s16    q0, [%[w]], #8 \n"
            "vldrh.u16    q1, [%[x]], #16 \n"
            "vmladava.s16 %[sum], q0, q1 \n")
            : [sum] "+&Te"(sum), [x] "+&r"(x), [w] "+&l"(w)
            : [n] "r"(columns)
            : HELIUM_CLOBBERS);
    return sum;
}

/* y = sums >> shift, saturated. */
static inline void narrow(sample *y, const accumulator *sums, int n, int shift)
{
    __asm__ volatile(FOR_LANES(32,
            "vldrw.u32  q0, [%[sums]], #16 \n"
            "vshl.s32   q0, %[left] \n"
            "vqmovnb.s32 q0, q0 \n"
            "vstrh.32   q0, [%[y]], #8 \n")
            : [y] "+&l"(y), [sums] "+&r"(sums)
            : [n] "r"(n), [left] "r"(-shift)
            : HELIUM_CLOBBERS);
}

/* y = (w x + bias) >> shift. The bias holds the half that makes the shift round. */
KERNEL void dense(sample *RESTRICT y, const sample *x, const weight *w, const accumulator *bias,
                  int rows, int columns, int shift)
{
    accumulator sums[PANEL_ROWS];
    for (; rows > MAX_LOOSE_ROWS; rows -= PANEL_ROWS) {
        const int count = MIN(rows, PANEL_ROWS);
        const accumulator *first = bias;
        uintptr_t before_w = (uintptr_t)w - 128;
        for (accumulator *next = sums; next < sums + count; before_w += 8)
            sum_four_rows(&next, &first, x, before_w, columns);
        narrow(y, sums, count, shift);
        y += count, bias += PANEL_ROWS, w += PANEL_ROWS * ROUND_UP(columns, 2);
    }
    for (; rows > 0; rows--, w += LOOSE_STRIDE(columns))
        *y++ = (sample)saturate(dot(x, w, columns, *bias++) >> shift);
}
