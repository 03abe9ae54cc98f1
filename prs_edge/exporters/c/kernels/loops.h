/* prs-edge: how the plain C kernels loop.
 *
 * On a C6000 a load takes 5 cycles and a branch 6, and GCC overlaps only the shortest loops. There
 * the elements go in unrolled fours, whose work fills each other's waits. Other compilers get the
 * simple loop, which is smaller, and which they can pipeline or vectorize themselves.
 */

/* Where there are no vectors, the sums of a panel stay in registers only if its loop is unrolled. */
#if defined(GCC_FOR_C6000) || defined(GCC_FOR_MICROCONTROLLER)
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define UNROLLED
#endif

#if defined(GCC_FOR_C6000)

#define FOR_EACH(i, n, statement) \
    do { \
        int i, first, k; \
        for (i = 0; i < ((n) & 3); i++) \
            statement; \
        for (first = i; first < (n); first += 4) \
            UNROLLED for (k = 0; k < 4; k++) { \
                i = first + k; \
                statement; \
            } \
    } while (0)

#else

#define FOR_EACH(i, n, statement) \
    do { \
        int i; \
        for (i = 0; i < (n); i++) \
            statement; \
    } while (0)

#endif
