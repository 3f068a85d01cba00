/* The curves of the classifiers, by linear interpolation between knots. */
#ifndef VB_CURVES_H
#define VB_CURVES_H

#include "vb_math.h"

enum { VB_TRUE = 1 << 15 }; /* 1 in Q15 */

/* 1 / (1 + e^-x) in Q15, for x > INT32_MIN in Q12. Within 2.1e-4. */
int32_t vb_sigmoid(int32_t x);

/* 2^-x in Q15, for x in Q12. Within 1e-4. */
int32_t vb_decay(uint32_t x);

#endif
