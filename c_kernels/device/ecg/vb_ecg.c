#include "vb_ecg.h"

VB_COLD bool vb_ecg_accepts(const vb_table *table)
{
    uint32_t rate_hz = vb_divide(table->rate_millihertz, 1000);
    return table->channel_count == 1 && rate_hz * 1000 == table->rate_millihertz &&
           rate_hz >= VB_ECG_MIN_RATE_HZ && rate_hz <= VB_ECG_MAX_RATE_HZ;
}

VB_COLD void vb_ecg_init(vb_ecg *ecg, const vb_table *table)
{
    ecg->rate_hz = ecg->room = (uint16_t)vb_divide(table->rate_millihertz, 1000);
    while (1u << ecg->shift < ecg->rate_hz)
        ecg->shift++;
    ecg->gain = (uint16_t)vb_ratio(1u << ecg->shift, ecg->rate_hz, 14);
    ecg->blanking = VB_ECG_BLANKING_TICKS;
    /* The smoothing delays by one tick. Starting two back makes tick n the n-th 8 ms of input. */
    ecg->tick = (uint32_t)-2;
}
