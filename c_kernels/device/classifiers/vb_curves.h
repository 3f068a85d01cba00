/* The curves of the classifiers, by linear interpolation between knots. */
#ifndef VB_CURVES_H
#define VB_CURVES_H

#include "vb_math.h"

enum { VB_Q15_ONE = 1 << 15 }; /* 1 in Q15 */

/* The value `position` of the way along falling knots that are 2^shift apart. Nothing here is
 * negative, so rounding needs no sign. */
static inline int32_t vb_interpolate(const uint16_t *knots, uint32_t position, unsigned shift)
{
    const uint16_t *knot = knots + (position >> shift);
    uint32_t fall = (uint32_t)(knot[0] - knot[1]) * (position & ((1u << shift) - 1));
    return knot[0] - (int32_t)((fall + (1u << (shift - 1))) >> shift);
}

/* 1 / (1 + e^-x) in Q15, for x > INT32_MIN in Q12. Within 2.1e-4. */
int32_t vb_sigmoid(int32_t x);

extern const uint16_t vb_decay_knots[33]; /* round(2^(15 - i / 32)) */

/* 2^-x in Q15, for x in Q12. Within 1e-4. */
static inline int32_t vb_decay(uint32_t x)
{
    if (x >> 12 >= 17)
        return 0;
    return ((2 * vb_interpolate(vb_decay_knots, x & 4095, 7) >> (x >> 12)) + 1) >> 1;
}

#endif
