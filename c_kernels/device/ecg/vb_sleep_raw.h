/* Fifteen features of the ECG's own samples, from energy to Petrosian's dimension. The signal is
 * high-passed at 0.3-0.6 Hz and taken in segments, so an epoch is never held; what is left of it
 * after its last whole segment is not used.
 * train/features/raw_reference.py is the same in floating point. */
#ifndef VB_SLEEP_RAW_H
#define VB_SLEEP_RAW_H

#include "vb_math.h"
#include "vitalbit.h"

enum {
    VB_SLEEP_RAW_SEGMENT = 256,
    VB_SLEEP_RAW_BINS = VB_SLEEP_RAW_SEGMENT / 2 + 1,
    VB_SLEEP_RAW_LAGS = 10, /* of Higuchi's dimension */
    VB_SLEEP_RAW_SCALES = 7 /* of detrended fluctuation: 4 to 256 samples */
};

/* Sizes and Hjorth's ratios are log2 in Q8; the frequency is in bins; the rest are Q12, and
 * Petrosian's dimension Q16. */
enum {
    VB_SLEEP_RAW_ENERGY,
    VB_SLEEP_RAW_FOURTH_POWER,
    VB_SLEEP_RAW_CURVE_LENGTH,
    VB_SLEEP_RAW_NONLINEAR_ENERGY,
    VB_SLEEP_RAW_PEAK_POWER,
    VB_SLEEP_RAW_PEAK_FREQUENCY,
    VB_SLEEP_RAW_MEAN_POWER,
    VB_SLEEP_RAW_MEDIAN_POWER,
    VB_SLEEP_RAW_SPECTRAL_ENTROPY,
    VB_SLEEP_RAW_KATZ,
    VB_SLEEP_RAW_DFA,
    VB_SLEEP_RAW_HIGUCHI,
    VB_SLEEP_RAW_MOBILITY,
    VB_SLEEP_RAW_COMPLEXITY,
    VB_SLEEP_RAW_PETROSIAN,
    VB_SLEEP_RAW_FEATURES
};

/* An epoch's sums. At 1000 Hz and full scale each still fits. */
typedef struct {
    vb_sum64 squares, fourths, slope_squares, curvature_squares, nonlinear;
    vb_sum64 residuals[VB_SLEEP_RAW_SCALES];
    vb_sum64 powers[VB_SLEEP_RAW_BINS];
    uint32_t lengths[VB_SLEEP_RAW_LAGS];
    uint32_t count, turns;
    int32_t sum, first, max_excursion;
} vb_sleep_raw_sums;

/* Starts zeroed. */
typedef struct {
    int32_t baseline; /* Q8 */
    int32_t held;
    uint16_t filled;
    bool started;
    int16_t samples[VB_SLEEP_RAW_LAGS +
                    VB_SLEEP_RAW_SEGMENT]; /* the segment, behind the end of the last */
    int32_t real[VB_SLEEP_RAW_SEGMENT], imaginary[VB_SLEEP_RAW_SEGMENT];
    vb_sleep_raw_sums sums;
} vb_sleep_raw;

/* Take in samples. The high-pass has a time constant of 2^shift of them. */
void vb_sleep_raw_push(vb_sleep_raw *raw, const int16_t *samples, size_t count, unsigned shift);

/* End an epoch of one to 117 segments. */
void vb_sleep_raw_close(vb_sleep_raw *raw, int32_t features[VB_SLEEP_RAW_FEATURES]);

#endif
