/* A cascade of second-order filter sections that stays clean with poles next to 1.
 *
 * It is direct form I with error feedback: what rounding takes from one output is fed into the next
 * two, which puts a double zero of the rounding noise where such poles would amplify it. Signals
 * are counts in Q12 between sections, and what is left of a limit cycle there rounds to 0 in the
 * Q8 output. Sections saturate at four times full scale, so no coefficients can overflow. */
#ifndef VB_BIQUAD_H
#define VB_BIQUAD_H

#include <stddef.h>
#include <stdint.h>

enum { VB_BIQUAD_BITS = 12 };

/* y = b0 x + b1 x' + b2 x'' + a1 y' + a2 y'', in Q29. The a have the sign that is added. */
typedef struct {
    int32_t b0, b1, b2, a1, a2;
} vb_biquad;

/* A signal's last two values, and what rounding took from each. */
typedef struct {
    int32_t last, before, last_error, error_before;
} vb_biquad_state;

/* Filter one sample, of at most 2^29 in Q12, to Q8. There is one more state than sections: the
 * input's comes first. They start zeroed. */
int32_t vb_biquad_run(const vb_biquad *sections, size_t count, vb_biquad_state *states, int32_t x);

#endif
