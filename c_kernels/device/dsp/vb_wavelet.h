/* The discrete wavelet transform with Daubechies' db4 and symmetric extension, as in PyWavelets.
 *
 * Along time it streams: each level keeps only its last eight rows, so a window is never held.
 * Values are counts in Q4. Twelve steps, six along each axis, grow them under 1,800 times, so full
 * scale fits int32; and each step rounds once, from a 64-bit sum. */
#ifndef VB_WAVELET_H
#define VB_WAVELET_H

#include "vb_math.h"
#include "vitalbit.h"

enum { VB_WAVELET_LEVELS = 6, VB_WAVELET_TAPS = 8, VB_WAVELET_BITS = 4 };

typedef struct {
    uint16_t length; /* of its input */
    uint16_t received;
    uint16_t sent;
} vb_wavelet_level;

/* The caller also keeps `rows`: for each level, a ring of VB_WAVELET_TAPS values a channel. */
typedef struct {
    vb_wavelet_level levels[VB_WAVELET_LEVELS];
} vb_wavelet;

/* The length of either output of one step. */
static inline size_t vb_wavelet_halve(size_t count) { return (count + VB_WAVELET_TAPS - 1) / 2; }

/* One step on a row of at most 32 values, with room for at least 7. The approximation replaces
 * them, and the detail goes to `high` unless that is NULL. Returns the length of each. */
size_t vb_wavelet_split(int32_t *values, size_t count, int32_t *high);

/* Start a window of at least 128 frames. */
void vb_wavelet_begin(vb_wavelet *wavelet, size_t length);

/* Add the window's next frame. Call vb_wavelet_next until it returns 0 before adding another. */
void vb_wavelet_push(vb_wavelet *wavelet, int32_t *rows, const int16_t *frame, size_t width);

/* Give one row of approximation and one of detail, and return their level, from 1; or return 0 if
 * no row is due. */
unsigned vb_wavelet_next(vb_wavelet *wavelet, int32_t *rows, size_t width, int32_t *low,
                         int32_t *high);

#endif
