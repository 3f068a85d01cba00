/* One ECG lead at any whole rate from 125 to 1000 Hz, brought to a fixed 125 Hz "tick", band
 * limited to about 0.6-22 Hz, with the last two seconds kept. Everything downstream works in
 * ticks, so its constants, cost and RAM do not depend on the rate. */
#ifndef VB_ECG_H
#define VB_ECG_H

#include "vb_math.h"
#include "vitalbit.h"

enum {
    VB_ECG_MIN_RATE_HZ = 125,
    VB_ECG_MAX_RATE_HZ = 1000,
    VB_ECG_TICK_HZ = 125,
    VB_ECG_TICK_MS = 8,
    VB_ECG_HISTORY = 256,
    /* The first tick after a gap mixes held and real samples, so the jump spans two steps. */
    VB_ECG_BLANKING_TICKS = 2
};

typedef struct {
    uint32_t tick;   /* index of the newest entry of the history; wraps */
    int32_t area;    /* under the signal since the last tick */
    int32_t mean;    /* of the last tick */
    int32_t step[2]; /* from one mean to the next, for the last two ticks */
    int32_t level;   /* the filter's output, Q8 */
    int32_t held;    /* the last sample that was not missing */
    uint16_t rate_hz;
    uint16_t room; /* left in this tick: a tick is rate_hz wide, a sample VB_ECG_TICK_HZ */
    uint16_t gain; /* 2^shift / rate_hz, Q14 */
    uint8_t shift;
    uint8_t blanking; /* ticks whose step is still to be ignored after a gap */
    bool has_sample;  /* a real sample fell in this tick */
    int16_t history[VB_ECG_HISTORY];
} vb_ecg;

/* Whether the table's input is one lead at a rate that is supported. */
bool vb_ecg_accepts(const vb_table *table);

/* `ecg` is zeroed. */
void vb_ecg_init(vb_ecg *ecg, const vb_table *table);

/* Close a tick whose samples sum to `area`, and add it to the history. */
static inline void vb_ecg_tick(vb_ecg *ecg, int32_t area)
{
    int32_t mean = vb_round(vb_round(area, ecg->shift) * ecg->gain, 14);
    int32_t step = mean - ecg->mean;
    ecg->mean = mean;

    /* Filtering steps rather than levels lets an offset, or the jump across a gap, be dropped. */
    if (!ecg->has_sample)
        ecg->blanking = VB_ECG_BLANKING_TICKS + 1;
    ecg->has_sample = false;
    if (ecg->blanking != 0) {
        ecg->blanking--;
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

/* The filtered signal at one of the last VB_ECG_HISTORY ticks, in the table's counts. */
static inline int32_t vb_ecg_at(const vb_ecg *ecg, uint32_t tick)
{
    return ecg->history[tick % VB_ECG_HISTORY];
}

/* Take one sample; true if it completed a tick. Each tick is the exact mean of the signal over
 * its 8 ms, so the clock cannot drift. A missing sample repeats the last real one. */
static inline bool vb_ecg_push(vb_ecg *ecg, int32_t sample)
{
    if (sample != VB_MISSING) {
        ecg->held = sample;
        ecg->has_sample = true;
    }
    int32_t room = ecg->room, spill = VB_ECG_TICK_HZ - room;
    if (spill < 0) {
        ecg->area += VB_ECG_TICK_HZ * ecg->held;
        ecg->room = (uint16_t)-spill;
        return false;
    }
    vb_ecg_tick(ecg, ecg->area + room * ecg->held);
    ecg->area = spill * ecg->held;
    ecg->room = (uint16_t)(ecg->rate_hz - spill);
    return true;
}

#endif
