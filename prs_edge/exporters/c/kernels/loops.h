/* prs-edge: how the plain C kernels loop.
 *
 * On a C6000 a load takes 5 cycles and a branch 6, and GCC overlaps only the shortest loops. There
 * the elements go in unrolled groups, whose work fills each other's waits. Other compilers get the
 * simple loop, which is smaller, and which they can pipeline or vectorize themselves.
 */
#ifndef PRS_EDGE_LOOPS_H
#define PRS_EDGE_LOOPS_H

#if defined(GCC_FOR_C6000)

#define UNROLLED _Pragma("GCC unroll 16")
#define FOR_EACH(i, n, group, statement) \
    do { \
        int i, first, k; \
        for (first = 0; first < ((n) & -(group)); first += (group)) \
            UNROLLED for (k = 0; k < (group); k++) { \
                i = first + k; \
                statement; \
            } \
        for (i = (n) & -(group); i < (n); i++) \
            statement; \
    } while (0)

#else

#define UNROLLED
#define FOR_EACH(i, n, group, statement) \
    do { \
        int i; \
        for (i = 0; i < (n); i++) \
            statement; \
    } while (0)

#endif

#endif
