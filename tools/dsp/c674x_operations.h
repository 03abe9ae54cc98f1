/* What each C674x instruction computes, and how long it takes. */

/* name, cycles until the result can be read, result from the operands a, b and c */
#define OPERATIONS(X) \
    X(mv, 1, a) X(mvkh, 1, (a & 0xFFFF0000) | (b & 0xFFFF)) X(mvklh, 1, a << 16 | (b & 0xFFFF)) \
    X(mvk, 1, LOW(a)) X(add, 1, a + b) X(sub, 1, a - b) X(neg, 1, -a) X(not, 1, ~a) \
    X(abs, 1, a == 0x80000000 ? ~a : S(a) < 0 ? -a : a) \
    X(addah, 1, a + 2 * b) X(addaw, 1, a + 4 * b) X(addad, 1, a + 8 * b) \
    X(subah, 1, a - 2 * b) X(subaw, 1, a - 4 * b) \
    X(and, 1, a & b) X(andn, 1, a & ~b) X(or, 1, a | b) X(xor, 1, a ^ b) \
    X(shl, 1, (uint64_t)a << (b & 63)) X(shr, 1, (int64_t)S(a) >> (b & 63)) \
    X(shru, 1, (uint64_t)a >> (b & 63)) X(ext, 1, S(a << b) >> c) X(extu, 1, a << b >> c) \
    X(clr, 1, a & ~FIELD(b, c)) X(set, 1, a | FIELD(b, c)) \
    X(cmpeq, 1, a == b) X(cmpgt, 1, S(a) > S(b)) X(cmplt, 1, S(a) < S(b)) \
    X(cmpgtu, 1, a > b) X(cmpltu, 1, a < b) \
    X(pack2, 1, PACK(a, b)) X(packhl2, 1, PACK(a >> 16, b)) \
    X(add2, 1, PACK(HIGH(a) + HIGH(b), a + b)) X(sub2, 1, PACK(HIGH(a) - HIGH(b), a - b)) \
    X(shr2, 1, PACK(HIGH(a) >> (b & 31), LOW(a) >> (b & 31))) \
    X(max2, 1, PACK(MAX(HIGH(a), HIGH(b)), MAX(LOW(a), LOW(b)))) \
    X(min2, 1, PACK(MIN(HIGH(a), HIGH(b)), MIN(LOW(a), LOW(b)))) \
    X(mpy, 2, LOW(a) * LOW(b)) X(mpyh, 2, HIGH(a) * HIGH(b)) X(mpylh, 2, LOW(a) * HIGH(b)) \
    X(mpyhl, 2, HIGH(a) * LOW(b)) X(mpyu, 2, (a & 0xFFFF) * (b & 0xFFFF)) \
    X(mpyus, 2, (a & 0xFFFF) * LOW(b)) X(mpysu, 2, LOW(a) * (b & 0xFFFF)) X(mpy32, 4, a * b) \
    X(dotp2, 4, (uint32_t)(HIGH(a) * HIGH(b)) + (uint32_t)(LOW(a) * LOW(b))) \
    X(addsp, 4, bits(real(a) + real(b))) X(subsp, 4, bits(real(a) - real(b))) \
    X(mpysp, 4, bits(real(a) * real(b))) X(intsp, 4, bits(S(a))) X(sptrunc, 4, (int32_t)real(a)) \
    X(cmpeqsp, 1, real(a) == real(b)) X(cmpgtsp, 1, real(a) > real(b)) \
    X(cmpltsp, 1, real(a) < real(b)) \
    X(packh2, 1, PACK(a >> 16, b >> 16)) X(packlh2, 1, PACK(a, b >> 16)) \
    X(spack2, 1, PACK(SAT16(S(a)), SAT16(S(b)))) \
    X(sadd2, 1, PACK(SAT16(HIGH(a) + HIGH(b)), SAT16(LOW(a) + LOW(b)))) \
    X(ssub2, 1, PACK(SAT16(HIGH(a) - HIGH(b)), SAT16(LOW(a) - LOW(b)))) \
    X(sadd, 1, SAT32(WIDE(a) + S(b))) X(ssub, 1, SAT32(WIDE(a) - S(b))) \
    X(sshl, 1, SAT32(WIDE(a) * (1LL << (b & 31)))) X(norm, 1, __builtin_clrsb(S(a))) \
    X(sshvr, 2, SHIFT_LEFT(a, -WIDE(b))) X(mvd, 4, a) \
    X(lmbd, 1, LEADING_ZEROS(a & 1 ? b : ~b)) \
    X(smpyhl, 2, SAT32(2LL * HIGH(a) * LOW(b))) X(smpy, 2, SAT32(2LL * LOW(a) * LOW(b))) \
    X(smpy32, 4, SAT32(WIDE(a) * S(b) >> 31)) \
    X(cmpyr1, 4, PACK(SAT16((REAL(a, b) + 0x4000) >> 15), SAT16((IMAGINARY(a, b) + 0x4000) >> 15)))

/* name, cycles, and the results for the odd and the even register of a pair */
#define PAIR_OPERATIONS(X) \
    X(dmv, 1, a, b) X(mpy2, 4, HIGH(a) * HIGH(b), LOW(a) * LOW(b)) \
    X(mpy32_pair, 4, WIDE(a) * S(b) >> 32, a * b) X(cmpy, 4, REAL(a, b), SAT32(IMAGINARY(a, b))) \
    X(ddotp4, 4, HIGH(a) * BYTE(b, 3) + LOW(a) * BYTE(b, 2), \
      HIGH(a) * BYTE(b, 1) + LOW(a) * BYTE(b, 0))

#define S(x) ((int32_t)(x))
#define WIDE(x) ((int64_t)S(x))
#define BYTE(x, k) ((int8_t)((x) >> 8 * (k)))
#define LOW(x) ((int16_t)(x))
#define HIGH(x) ((int16_t)((x) >> 16))
#define PACK(high, low) ((uint32_t)(high) << 16 | ((low) & 0xFFFF))
#define REAL(x, y) ((int64_t)HIGH(x) * HIGH(y) - LOW(x) * LOW(y))
#define IMAGINARY(x, y) ((int64_t)HIGH(x) * LOW(y) + LOW(x) * HIGH(y))
#define FIELD(first, last) (0xFFFFFFFFu >> (31 - (last)) & 0xFFFFFFFFu << (first))
#define MAX(x, y) ((x) > (y) ? (x) : (y))
#define MIN(x, y) ((x) < (y) ? (x) : (y))
#define LEADING_ZEROS(x) ((x) ? __builtin_clz(x) : 32)
#define SAT16(x) MAX(MIN(x, INT16_MAX), INT16_MIN)
#define SAT32(x) MAX(MIN(x, INT32_MAX), INT32_MIN)
#define SHIFT_LEFT(x, n) \
    ((n) < 0 ? WIDE(x) >> MIN(-(n), 31) : SAT32(WIDE(x) * (1LL << MIN(n, 31))))
