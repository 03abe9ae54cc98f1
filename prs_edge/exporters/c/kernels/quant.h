/* prs-edge: the integer kernels. Every path gives the same bits.
 *
 * Results saturate and ties round up. No int16 input can overflow the 32-bit sums of a dense
 * layer: that was checked when the weights were rounded. >> must keep the sign, as it does in every
 * compiler that we know; the self-test fails where it does not.
 */

#include <stdint.h>

#define QUANTIZED 1
#include "layout.h"
#include "target.h"
#include "loops.h"

typedef int16_t sample;
typedef int32_t accumulator;

/* Vector paths multiply 16-bit numbers. Widening in advance pays while it all fits in L1. */
#if defined(PATH_VECTOR) && WEIGHT_COUNT <= 14000
typedef int16_t weight;
#else
typedef int8_t weight;
#endif

/* Weights are listed in fours, so that a path can store them in the form that suits it. W holds two
 * columns of two rows of a panel, and LOOSE four columns of a loose row. No weight is -128. */
#if defined(PATH_CORTEX_M)
/* The halfwords are 256 c + a and 256 d + b, so a negative low byte borrows 1 from the high one.
 * The checksum gives it back. */
#define W(a, b, c, d) a, c - (a < 0), b, d - (b < 0)
#define LOOSE W
#define BORROWED(number, index) (sizeof(number) == 1 && (index) % 2 == 0 && (number) < 0)
#elif defined(PATH_HELIUM)
#define W(a, b, c, d) a, c, b, d
#define LOOSE(a, b, c, d) a, b, c, d
#define BORROWED(number, index) 0
#else
#define W(a, b, c, d) a, b, c, d
#define LOOSE W
#define BORROWED(number, index) 0
#endif

/* Any one change in a list of numbers changes the sum of these. Order within a four does not. */
#define CHECKSUM_TERM(number, index) \
    ((uint32_t)((number) + BORROWED(number, index)) * (uint32_t)((index) / 4 * 2 + 1))

#if !defined(PATH_C6000_ASSEMBLY)
#include "quant_tanh_table.h"
#endif

#if defined(PATH_CORTEX_M) || defined(PATH_HELIUM)
#include "quant_arm.h"
#elif defined(PATH_C6000)
#include "quant_c6000.h"
#else
#include "quant_scalar.h"
#endif

#if defined(PATH_AVX512) || defined(PATH_AVX2)
#include "quant_x86.h"
#endif

#if defined(PATH_AVX512)
#include "quant_avx512.h"
#elif defined(PATH_AVX2)
#include "quant_avx2.h"
#elif defined(PATH_NEON)
#include "quant_neon.h"
#elif defined(PATH_PORTABLE)
#include "quant_dense.h"
#endif

#if defined(PATH_VECTOR)
#include "quant_vector.h"
#elif defined(PATH_C6000_ASSEMBLY)
#include "quant_c6000_assembly.h"
#elif defined(PATH_HELIUM)
#include "quant_helium.h"
#include "quant_helium_elementwise.h"
#elif defined(PATH_CORTEX_M)
#include "quant_cortex_m_elementwise.h"
#include "quant_cortex_m.h"
#else
#include "quant_elementwise.h"
#endif

#if !defined(PATH_VECTOR)
#define save copy
#endif

#if !defined(PATH_C6000_ASSEMBLY)
#include "quant_softmax.h"
#endif

/* A complex number, as quant_pairs.h describes. It comes last, as locals above have its name. */
typedef uint32_t pair;
