#include "vb_ecg.h"

/* The first tick after a gap mixes held and real samples, so the jump spans two steps. */
enum { BLIND_TICKS = 2 };

bool vb_ecg_accepts(const vb_table *table)
{
    uint32_t rate_hz = table->rate_millihertz / 1000;
    return table->channel_count == 1 && rate_hz * 1000 == table->rate_millihertz &&
           rate_hz >= VB_ECG_MIN_RATE_HZ && rate_hz <= VB_ECG_MAX_RATE_HZ;
}

void vb_ecg_init(vb_ecg *ecg, const vb_table *table)
{
    ecg->rate_hz = ecg->room = (uint16_t)(table->rate_millihertz / 1000);
    while (1u << ecg->shift < ecg->rate_hz)
        ecg->shift++;
    ecg->gain = (uint16_t)vb_ratio(1u << ecg->shift, ecg->rate_hz, 14);
    ecg->blind = BLIND_TICKS;
    /* The smoothing delays by one tick. Starting two back makes tick n the n-th 8 ms of input. */
    ecg->tick = (uint32_t)-2;
}

void vb_ecg_tick(vb_ecg *ecg, int32_t area)
{
    int32_t mean = vb_round(vb_round(area, ecg->shift) * ecg->gain, 14);
    int32_t step = mean - ecg->mean;
    ecg->mean = mean;

    /* Filtering steps rather than levels lets an offset, or the jump across a gap, be dropped. */
    if (!ecg->seen)
        ecg->blind = BLIND_TICKS + 1;
    ecg->seen = false;
    if (ecg->blind != 0) {
        ecg->blind--;
        step = 0;
    }

    /* (1 2 1) / 4, which all but removes mains, then a leaky sum with its pole at 31/32. The
     * leak also bounds the level, at 32 full-scale steps: under 2^30. */
    int32_t smooth = step + 2 * ecg->step[0] + ecg->step[1];
    ecg->step[1] = ecg->step[0];
    ecg->step[0] = step;
    ecg->level += smooth * 64 - vb_round(ecg->level, 5);

    int32_t value = vb_clamp(vb_round(ecg->level, 8), -INT16_MAX, INT16_MAX);
    ecg->history[++ecg->tick % VB_ECG_HISTORY] = (int16_t)value;
}
