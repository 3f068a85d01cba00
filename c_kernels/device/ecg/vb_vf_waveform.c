#include "vb_vf_waveform.h"

enum {
    FLAT = 8, /* counts */
    PI_Q12 = 12868,
    LONGEST_LAG = 64 /* ticks: half a period of 1 Hz */
};

typedef struct {
    uint32_t sum;
    int32_t peak;
} magnitudes;

static void add_magnitude(magnitudes *totals, int32_t value)
{
    totals->sum += (uint32_t)vb_abs(value);
    totals->peak = vb_max(totals->peak, vb_abs(value));
}

/* Kuo and Dillman's VF filter, over the window that starts at `first`. */
static int32_t leakage(const vb_ecg *ecg, uint32_t first, int32_t frequency)
{
    uint32_t lag = (uint32_t)vb_clamp(vb_ratio(PI_Q12, (uint32_t)frequency, 0), 1, LONGEST_LAG);
    uint32_t residual = 0, total = 0;
    for (uint32_t i = lag; i < VB_ECG_HISTORY; i++) {
        int32_t now = vb_ecg_at(ecg, first + i), then = vb_ecg_at(ecg, first + i - lag);
        residual += (uint32_t)vb_abs(now + then);
        total += (uint32_t)(vb_abs(now) + vb_abs(then));
    }
    return vb_ratio(residual, total, 12);
}

void vb_vf_waveform_update(vb_vf_waveform *waveform, const vb_ecg *ecg)
{
    const uint32_t first = ecg->tick + 1 - VB_ECG_HISTORY, count = VB_ECG_HISTORY - 2;
    magnitudes orders[3] = {{0, 0}, {0, 0}, {0, 0}}; /* the signal, its slope, its curvature */
    int32_t last = vb_ecg_at(ecg, first + 1), last_slope = last - vb_ecg_at(ecg, first);
    for (uint32_t i = 2; i < VB_ECG_HISTORY; i++) {
        int32_t value = vb_ecg_at(ecg, first + i), slope = value - last;
        add_magnitude(&orders[0], value);
        add_magnitude(&orders[1], slope);
        add_magnitude(&orders[2], slope - last_slope);
        last = value;
        last_slope = slope;
    }

    int32_t now[VB_VF_WAVEFORM_FEATURES] = {0};
    waveform->has_signal = orders[0].peak > FLAT;
    if (waveform->has_signal) {
        for (size_t i = 0; i < VB_COUNT(orders); i++)
            now[i] = vb_ratio(orders[i].sum, (uint32_t)orders[i].peak * count, 12);
        now[VB_VF_WAVEFORM_FREQUENCY] = vb_min(vb_ratio(orders[1].sum, orders[0].sum, 12), 2 << 12);
    }
    now[VB_VF_WAVEFORM_LEAKAGE] =
        waveform->has_signal ? leakage(ecg, first, now[VB_VF_WAVEFORM_FREQUENCY]) : 1 << 12;
    for (size_t i = 0; i < VB_VF_WAVEFORM_FEATURES; i++) {
        /* A third of the way each second, so that one burst of artefact does not decide. */
        int32_t step = vb_mul_q8(now[i] - waveform->features[i], VB_PERCENT(33));
        waveform->features[i] = (int16_t)(waveform->features[i] + step);
    }
}
