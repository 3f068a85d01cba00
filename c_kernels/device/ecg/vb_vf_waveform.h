/* How much the ECG looks like fibrillation, without regard to beats: a heart that beats is still
 * for most of each cycle, and one that fibrillates never is.
 * train/features/rhythm_reference.py is the same in floating point. */
#ifndef VB_VF_WAVEFORM_H
#define VB_VF_WAVEFORM_H

#include "vb_ecg.h"

/* Running means over about four seconds, in Q12. */
enum {
    VB_VF_WAVEFORM_ACTIVITY,       /* the mean magnitude over the largest, 0 to 1 */
    VB_VF_WAVEFORM_SLOPE_ACTIVITY, /* the same for the slope */
    VB_VF_WAVEFORM_BEND_ACTIVITY,  /* and for the curvature */
    VB_VF_WAVEFORM_LEAKAGE,        /* what a half-period's delay fails to cancel: 0 for a sine */
    VB_VF_WAVEFORM_FREQUENCY, /* the mean slope over the mean magnitude: radians a tick, to 2 */
    VB_VF_WAVEFORM_FEATURES
};

/* Starts zeroed. */
typedef struct {
    int16_t features[VB_VF_WAVEFORM_FEATURES];
    bool has_signal; /* the last two seconds were not flat */
} vb_vf_waveform;

/* Take in the last two seconds. Call it once a second. */
void vb_vf_waveform_update(vb_vf_waveform *waveform, const vb_ecg *ecg);

#endif
