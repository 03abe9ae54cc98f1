/* prs-edge: the integer kernels. Every path gives the same bits.
 *
 * Results saturate and ties round up. No int16 input can overflow the 32-bit sums of a dense
 * layer: that was checked when the weights were rounded. >> must keep the sign, as it does in every
 * compiler that we know; the self-test fails where it does not.
 */
#ifndef PRS_EDGE_QUANT_H
#define PRS_EDGE_QUANT_H

#include <stdint.h>

#include "layout.h"
#include "target.h"

typedef int16_t sample;
typedef int32_t accumulator;
typedef int8_t weight;

/* Weights are listed in fours, so that a path can store them in the order that suits it. */
#define W(a, b, c, d) a, b, c, d

/* Any one change in a list of numbers changes the sum of these. Order within a four does not. */
#define CHECKSUM_TERM(number, index) ((uint32_t)(number) * (uint32_t)((index) / 4 * 2 + 1))

#include "quant_tanh_table.h"

#include "quant_scalar.h"
#include "quant_dense.h"
#include "quant_elementwise.h"
#include "quant_softmax.h"

#endif
