/* A second-order filter section that stays clean with poles next to 1.
 *
 * It is direct form I with error feedback: what rounding takes from one output is fed into the next
 * two, which puts a double zero of the rounding noise where such poles would amplify it. Signals
 * are counts in Q12, so what is left of a limit cycle is gone once a cascade's output is rounded to
 * Q8. It saturates at four times full scale, so no coefficients can overflow. */
#ifndef VB_BIQUAD_H
#define VB_BIQUAD_H

#include <stddef.h>
#include <stdint.h>

enum { VB_BIQUAD_BITS = 12 };

/* y = b0 x + b1 x' + b2 x'' + a1 y' + a2 y'', in Q29. The a have the sign that is added. */
typedef struct {
    int32_t b0, b1, b2, a1, a2;
} vb_biquad;

/* Starts zeroed. The newest of each pair comes first. */
typedef struct {
    int32_t x[2], y[2], error[2];
} vb_biquad_state;

/* Filter `count` values in place. They are in Q12, and at most 2^29. */
void vb_biquad_run(const vb_biquad *section, vb_biquad_state *state, int32_t *values, size_t count);

#endif
