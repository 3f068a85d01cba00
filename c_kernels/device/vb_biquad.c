#include "vb_biquad.h"

#include "vb_math.h"

enum { BITS = 29, LIMIT = 1 << 29, NEARLY_TWO = 3 << (BITS - 1) };

int32_t vb_biquad_run(const vb_biquad *sections, size_t count, vb_biquad_state *states, int32_t x)
{
    vb_biquad_state *in = states;
    for (const vb_biquad *s = sections; s != sections + count; s++, in++) {
        vb_biquad_state *out = in + 1;
        int64_t sum = s->a1 > NEARLY_TWO ? 2 * out->last_error - out->error_before : 0;
        sum += (int64_t)s->b0 * x + (int64_t)s->b1 * in->last + (int64_t)s->b2 * in->before +
               (int64_t)s->a1 * out->last + (int64_t)s->a2 * out->before;
        in->before = in->last;
        in->last = x;

        const int32_t top = (int32_t)(sum >> 32);
        out->error_before = out->last_error;
        if (top >= -(LIMIT >> (32 - BITS)) && top < LIMIT >> (32 - BITS)) {
            x = (int32_t)vb_round64(sum, BITS);
            out->last_error = (int32_t)((uint32_t)sum - ((uint32_t)x << BITS));
        } else {
            x = top < 0 ? -LIMIT : LIMIT;
            out->last_error = 0;
        }
    }
    in->before = in->last;
    in->last = x;
    return vb_round(x, VB_BIQUAD_BITS - 8);
}
