/* vb_vector.h with two int16 in each register: SSUB16 and SMLAD, on the Cortex-M4 and up. */
#include "vb_vector.h"

#if VB_VECTOR_DSP

#include <arm_acle.h>

#include "vb_math.h"

typedef int16x2_t __attribute__((may_alias)) pair;

int32_t vb_dot(const int16_t *a, const int16_t *b, size_t width)
{
    const pair *left = (const pair *)a, *right = (const pair *)b, *end = left + width / 2;
    int32_t sum = 0;
    do
        sum = __smlad(*left++, *right++, sum);
    while (left != end);
    return sum;
}

static inline int32_t add_squares(int32_t sum, pair a, pair b)
{
    pair difference = __ssub16(a, b);
    return __smlad(difference, difference, sum);
}

int32_t vb_nearest(const int16_t *point, const int16_t *rows, size_t count, size_t width)
{
    const size_t stride = width / 2;
    const pair *first = (const pair *)point, *end = first + stride, *row = (const pair *)rows;
    int32_t least = INT32_MAX;

    /* Four rows share each load of the point, and the loop's overhead. */
    for (; count >= 4; count -= 4, row += 3 * stride) {
        int32_t a = 0, b = 0, c = 0, d = 0;
        for (const pair *x = first; x != end; x++, row++) {
            a = add_squares(a, *x, row[0]);
            b = add_squares(b, *x, row[stride]);
            c = add_squares(c, *x, row[2 * stride]);
            d = add_squares(d, *x, row[3 * stride]);
        }
        least = vb_min(vb_min(least, vb_min(a, b)), vb_min(c, d));
    }
    for (; count != 0; count--) {
        int32_t sum = 0;
        for (const pair *x = first; x != end; x++)
            sum = add_squares(sum, *x, *row++);
        least = vb_min(least, sum);
    }
    return least;
}

#endif
