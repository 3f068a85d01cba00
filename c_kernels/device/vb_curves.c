#include "vb_curves.h"

/* The value `position` of the way along falling knots that are 2^shift apart. */
static int32_t interpolate(const uint16_t *knots, uint32_t position, unsigned shift)
{
    const uint16_t *knot = knots + (position >> shift);
    int32_t past = (int32_t)(position & ((1u << shift) - 1));
    return knot[0] - vb_round((knot[0] - knot[1]) * past, shift);
}

int32_t vb_sigmoid(int32_t x)
{
    /* round(2^15 / (1 + e^(i / 8))) */
    static const uint16_t knots[97] = {
        16384, 15361, 14347, 13348, 12371, 11424, 10513, 9641, 8813, 8031, 7297, 6613, 5978, 5391,
        4851,  4357,  3906,  3496,  3124,  2789,  2486,  2213, 1969, 1750, 1554, 1379, 1223, 1084,
        961,   851,   753,   666,   589,   521,   461,   407,  360,  318,  281,  248,  219,  194,
        171,   151,   133,   118,   104,   92,    81,    72,   63,   56,   49,   43,   38,   34,
        30,    26,    23,    21,    18,    16,    14,    12,   11,   10,   9,    8,    7,    6,
        5,     5,     4,     4,     3,     3,     2,     2,    2,    2,    1,    1,    1,    1,
        1,     1,     1,     1,     1,     0,     0,     0,    0,    0,    0,    0,    0};
    uint32_t size = (uint32_t)vb_abs(x);
    int32_t tail = size < 12u << 12 ? interpolate(knots, size, 9) : 0;
    return x < 0 ? tail : VB_TRUE - tail;
}

int32_t vb_decay(uint32_t x)
{
    /* round(2^(15 - i / 32)) */
    static const uint16_t knots[33] = {
        32768, 32066, 31379, 30706, 30048, 29405, 28774, 28158, 27554, 26964, 26386,
        25821, 25268, 24726, 24196, 23678, 23170, 22674, 22188, 21713, 21247, 20792,
        20347, 19911, 19484, 19066, 18658, 18258, 17867, 17484, 17109, 16743, 16384};
    if (x >> 12 >= 17)
        return 0;
    return vb_round(2 * interpolate(knots, x & 4095, 7), (x >> 12) + 1);
}
