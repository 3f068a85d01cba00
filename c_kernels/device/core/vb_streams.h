/* How front ends walk through a block, and keep time. */
#ifndef VB_STREAMS_H
#define VB_STREAMS_H

#include "vb_math.h"
#include "vitalbit.h"

static inline bool vb_is_beat_times(vb_source source)
{
    return source == VB_SOURCE_INTERVALS || source == VB_SOURCE_INTERVALS_WITH_GAPS;
}

/* Consume one word of beat times, moving `now_ms` on. True if it ends in a beat. */
static inline bool vb_interval_next(vb_block *block, uint32_t *now_ms)
{
    int32_t word = *block->frames++;
    block->count--;
    *now_ms += (uint32_t)vb_abs(word);
    return word >= 0;
}

/* The start of a one-channel block, up to `max_count` samples: for work that is due at a fixed
 * sample, wherever the blocks are cut. */
static inline vb_block vb_block_head(const vb_block *block, size_t max_count)
{
    bool whole = block->count < max_count;
    return (vb_block){block->frames, whole ? block->count : max_count, whole && block->last};
}

/* Advance `block` past what was consumed from its `head`. Returns the samples consumed. */
static inline size_t vb_block_advance(vb_block *block, const vb_block *head)
{
    size_t consumed = head->frames == block->frames ? 0 : (size_t)(head->frames - block->frames);
    block->frames = head->frames;
    block->count -= consumed;
    return consumed;
}

/* Milliseconds from a count of frames, without drift. Starts zeroed. */
typedef struct {
    uint32_t ms;
    uint32_t remainder; /* of a millisecond, in 1 / rate_millihertz */
} vb_clock;

/* For at most 4096 frames, and a rate above 0 and under 2^31. */
static inline void vb_clock_advance(vb_clock *clock, uint32_t frames, uint32_t rate_millihertz)
{
    const uint32_t span = frames * 1000000u;
    clock->remainder += span % rate_millihertz;
    clock->ms += span / rate_millihertz + clock->remainder / rate_millihertz;
    clock->remainder %= rate_millihertz;
}

#endif
