#include "vb_vector.h"

#if !VB_VECTOR_DSP

int32_t vb_dot(const int16_t *a, const int16_t *b, size_t width)
{
    int32_t sum = 0;
    for (size_t i = 0; i < width; i += 2)
        sum += a[i] * b[i] + a[i + 1] * b[i + 1];
    return sum;
}

void vb_distances(const int16_t *point, const int16_t *rows, size_t count, size_t width,
                  int32_t *distances)
{
    for (; count != 0; count--, rows += width) {
        int32_t sum = 0;
        for (size_t i = 0; i < width; i += 2) {
            int32_t first = point[i] - rows[i], second = point[i + 1] - rows[i + 1];
            sum += first * first + second * second;
        }
        *distances++ = sum;
    }
}

int32_t vb_nearest(const int16_t *point, const int16_t *rows, size_t count, size_t width)
{
    int32_t best = INT32_MAX;
    for (; count != 0; count--, rows += width) {
        /* Count down from the best so far, and abandon the row once it cannot win. */
        int32_t margin = best;
        for (size_t i = 0; i < width && margin > 0; i += 2) {
            int32_t first = point[i] - rows[i], second = point[i + 1] - rows[i + 1];
            margin -= first * first + second * second;
        }
        if (margin > 0)
            best -= margin;
    }
    return best;
}

#endif

int32_t vb_nearest8(const int16_t *point, const int8_t *rows, int32_t step, size_t count,
                    size_t width)
{
    int32_t best = INT32_MAX;
    for (; count != 0; count--, rows += width) {
        int32_t margin = best;
        for (size_t i = 0; i < width && margin > 0; i++) {
            int32_t difference = point[i] - rows[i] * step;
            margin -= difference * difference;
        }
        if (margin > 0)
            best -= margin;
    }
    return best;
}
