/* ECG-derived respiration, after de Chazal et al.: breathing swings the heart's axis, and with it
 * the area of each QRS complex. */
#ifndef VB_EDR_H
#define VB_EDR_H

#include "vb_ecg.h"

/* The area within 100 ms of the beat at `time_ms`, between the ECG and a baseline from median
 * filters of 200 and 600 ms, in thousandths of its running mean; at most 30000. `ecg` holds 500 ms
 * on either side. `mean_area` starts at 0. */
int32_t vb_edr_measure(int32_t *mean_area, const vb_ecg *ecg, uint32_t time_ms);

#endif
