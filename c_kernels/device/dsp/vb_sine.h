/* Sines, for spectra. */
#ifndef VB_SINE_H
#define VB_SINE_H

#include <stdint.h>

enum { VB_SINE_PERIOD = 512 };

/* In Q15, for a phase that makes one turn in VB_SINE_PERIOD steps, and may wrap. */
int32_t vb_sine(uint32_t phase);

static inline int32_t vb_cosine(uint32_t phase) { return vb_sine(phase + VB_SINE_PERIOD / 4); }

/* The Hann window, from 0 to 32767 and back over one turn. */
static inline int32_t vb_hann(uint32_t phase) { return (32768 - vb_cosine(phase)) / 2; }

#endif
