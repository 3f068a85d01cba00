/* vb_vector.h with two int16 in each register: SSUB16 and SMLAD, on the Cortex-M4 and up. */
#include "vb_vector.h"

#if VB_VECTOR_DSP

#include <arm_acle.h>

#include "vb_math.h"

enum { HEAD = 4 }; /* pairs */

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

static inline int32_t add_rest(int32_t sum, const pair *x, const pair *end, const pair *row)
{
    while (x != end)
        sum = add_squares(sum, *x++, *row++);
    return sum;
}

void vb_distances(const int16_t *point, const int16_t *rows, size_t count, size_t width,
                  int32_t *distances)
{
    const size_t stride = width / 2;
    const pair *first = (const pair *)point, *end = first + stride, *a = (const pair *)rows;

    /* Four rows share each load of the point, and the loop's overhead. */
    for (; count >= 4; count -= 4, distances += 4) {
        const pair *x = first, *b = a + stride, *c = b + stride, *d = c + stride;
        int32_t sums[4] = {0};
        do {
            const pair value = *x++;
            sums[0] = add_squares(sums[0], value, *a++);
            sums[1] = add_squares(sums[1], value, *b++);
            sums[2] = add_squares(sums[2], value, *c++);
            sums[3] = add_squares(sums[3], value, *d++);
        } while (x != end);
        distances[0] = sums[0], distances[1] = sums[1], distances[2] = sums[2],
        distances[3] = sums[3];
        a = d;
    }
    for (; count != 0; count--, a += stride)
        *distances++ = add_rest(0, first, end, a);
}

/* A row's whole distance, given the `sum` over its head. */
VB_NOINLINE static int32_t full_distance(int32_t sum, const pair *x, const pair *row, size_t stride)
{
    size_t left = stride - HEAD;
    for (; left >= HEAD; left -= HEAD) {
        x += HEAD, row += HEAD;
        sum = add_squares(add_squares(sum, x[0], row[0]), x[1], row[1]);
        sum = add_squares(add_squares(sum, x[2], row[2]), x[3], row[3]);
    }
    return left == 0 ? sum : add_rest(sum, x + HEAD, x + HEAD + left, row + HEAD);
}

int32_t vb_nearest(const int16_t *point, const int16_t *rows, size_t count, size_t width)
{
    const size_t stride = width / 2;
    const pair *x = (const pair *)point, *end = x + stride;
    const pair *row = (const pair *)rows, *last = row + count * stride;
    int32_t best = INT32_MAX;
    if (stride < HEAD) {
        for (; row != last; row += stride)
            best = vb_min(best, add_rest(0, x, end, row));
        return best;
    }

    /* The head of the point stays in registers, and rules most rows out. */
    const pair x0 = x[0], x1 = x[1], x2 = x[2], x3 = x[3];
    do {
        const pair difference = __ssub16(x0, row[0]);
        int32_t sum = add_squares(__smuad(difference, difference), x1, row[1]);
        sum = add_squares(add_squares(sum, x2, row[2]), x3, row[3]);
        if (sum < best)
            best = vb_min(best, full_distance(sum, x, row, stride));
        row += stride;
    } while (row != last);
    return best;
}

#endif
