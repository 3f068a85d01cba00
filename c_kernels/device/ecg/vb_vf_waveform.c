#include "vb_vf_waveform.h"

enum {
    FLAT = 8, /* counts */
    PI_Q12 = 12868,
    LONGEST_LAG = 64 /* ticks: half a period of 1 Hz */
};

typedef struct {
    uint32_t sum;
    int32_t peak;
} extent;

static void extend(extent *so_far, int32_t value)
{
    so_far->sum += (uint32_t)vb_abs(value);
    so_far->peak = vb_max(so_far->peak, vb_abs(value));
}

/* Kuo and Dillman's VF filter, over the window that starts at `first`. */
static int32_t leakage(const vb_ecg *ecg, uint32_t first, int32_t frequency)
{
    uint32_t lag = (uint32_t)vb_clamp(vb_ratio(PI_Q12, (uint32_t)frequency, 0), 1, LONGEST_LAG);
    uint32_t left = 0, whole = 0;
    for (uint32_t i = lag; i < VB_ECG_HISTORY; i++) {
        int32_t now = vb_ecg_at(ecg, first + i), then = vb_ecg_at(ecg, first + i - lag);
        left += (uint32_t)vb_abs(now + then);
        whole += (uint32_t)(vb_abs(now) + vb_abs(then));
    }
    return vb_ratio(left, whole, 12);
}

void vb_vf_waveform_update(vb_vf_waveform *waveform, const vb_ecg *ecg)
{
    const uint32_t first = ecg->tick + 1 - VB_ECG_HISTORY, count = VB_ECG_HISTORY - 2;
    extent extents[3] = {{0, 0}, {0, 0}, {0, 0}};
    int32_t last = vb_ecg_at(ecg, first + 1), last_slope = last - vb_ecg_at(ecg, first);
    for (uint32_t i = 2; i < VB_ECG_HISTORY; i++) {
        int32_t value = vb_ecg_at(ecg, first + i), slope = value - last;
        extend(&extents[0], value);
        extend(&extents[1], slope);
        extend(&extents[2], slope - last_slope);
        last = value;
        last_slope = slope;
    }

    int32_t now[VB_VF_WAVEFORM_FEATURES] = {0};
    waveform->live = extents[0].peak > FLAT;
    if (waveform->live) {
        for (size_t i = 0; i < VB_COUNT(extents); i++)
            now[i] = vb_ratio(extents[i].sum, (uint32_t)extents[i].peak * count, 12);
        now[VB_VF_WAVEFORM_FREQUENCY] =
            vb_min(vb_ratio(extents[1].sum, extents[0].sum, 12), 2 << 12);
    }
    now[VB_VF_WAVEFORM_LEAKAGE] =
        waveform->live ? leakage(ecg, first, now[VB_VF_WAVEFORM_FREQUENCY]) : 1 << 12;
    for (size_t i = 0; i < VB_VF_WAVEFORM_FEATURES; i++) {
        int32_t pull = vb_times(now[i] - waveform->features[i], VB_PERCENT(33));
        waveform->features[i] = (int16_t)(waveform->features[i] + pull);
    }
}
