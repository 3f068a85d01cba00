#include "vb_edr.h"

/* In ticks: the window of the area, the two median filters, and all that they read. */
enum { AREA = 25, NARROW = 25, WIDE = 75, SPAN = AREA + WIDE + NARROW - 2 };

/* Replace each of the first `count` values by the median of the `width` that start at it. */
static void slide_median(int16_t *values, size_t count, size_t width)
{
    int16_t sorted[WIDE];
    for (size_t i = 0; i + 1 < width; i++)
        vb_insert_sorted(sorted, i, values[i]);
    for (size_t i = 0; i < count; i++) {
        vb_insert_sorted(sorted, width - 1, values[i + width - 1]);
        int16_t leaving = values[i];
        values[i] = sorted[width / 2];
        for (size_t j = 0; j + 1 < width; j++)
            sorted[j] = sorted[j] < leaving ? sorted[j] : sorted[j + 1];
    }
}

int32_t vb_edr_measure(int32_t *mean_area, const vb_ecg *ecg, uint32_t time_ms)
{
    const uint32_t tick = time_ms / VB_ECG_TICK_MS;
    int16_t baseline[SPAN];
    for (uint32_t i = 0; i < SPAN; i++)
        baseline[i] = (int16_t)vb_ecg_at(ecg, tick - SPAN / 2 + i);
    slide_median(baseline, AREA + WIDE - 1, NARROW);
    slide_median(baseline, AREA, WIDE);

    int32_t area = 1; /* Q4, and under 2^25 */
    for (uint32_t i = 0; i < AREA; i++)
        area += 16 * vb_abs(vb_ecg_at(ecg, tick - AREA / 2 + i) - baseline[i]);
    if (*mean_area == 0)
        *mean_area = area;
    int32_t ratio = vb_min(vb_ratio((uint32_t)area, (uint32_t)*mean_area, 12), 30 << 12);
    /* Clipped, so that one ectopic beat barely moves it. */
    *mean_area = vb_ema(*mean_area, vb_min(area, 2 * *mean_area + 64), 6);
    return vb_round(ratio * 1000, 12);
}
