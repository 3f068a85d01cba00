#include "vb_biquad.h"

#include "vb_math.h"

enum { BITS = 29, LIMIT = 1 << 29, NEARLY_TWO = 3 << (BITS - 1) };

void vb_biquad_run(const vb_biquad *section, vb_biquad_state *state, int32_t *values, size_t count)
{
    const vb_biquad s = *section;
    const int32_t shaping = s.a1 > NEARLY_TWO ? -1 : 0; /* a mask: elsewhere feedback does harm */
    int32_t x1 = state->x[0], x2 = state->x[1], y1 = state->y[0], y2 = state->y[1];
    int32_t e1 = state->error[0], e2 = state->error[1];

    for (const int32_t *end = values + count; values != end; values++) {
        const int64_t sum = 2 * e1 - e2 + (int64_t)s.b0 * *values + (int64_t)s.b1 * x1 +
                            (int64_t)s.b2 * x2 + (int64_t)s.a1 * y1 + (int64_t)s.a2 * y2;
        const int32_t top = (int32_t)(sum >> 32);
        x2 = x1;
        x1 = *values;
        y2 = y1;
        e2 = e1;
        if (top >= -(LIMIT >> (32 - BITS)) && top < LIMIT >> (32 - BITS)) {
            y1 = (int32_t)vb_round64(sum, BITS);
            e1 = (int32_t)((uint32_t)sum - ((uint32_t)y1 << BITS)) & shaping;
        } else {
            y1 = top < 0 ? -LIMIT : LIMIT;
            e1 = 0;
        }
        *values = y1;
    }
    *state = (vb_biquad_state){{x1, x2}, {y1, y2}, {e1, e2}};
}
