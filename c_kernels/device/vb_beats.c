/* The front end of the `beats` task: one feature vector for each QRS complex, its timing and then
 * its shape. A beat is given up when the next is found, since the pause after it is a feature. */
#include "vb_qrs.h"
#include "vb_shape.h"
#include "vb_stages.h"
#include "vb_timing.h"

enum { NOISY = VB_PERCENT(35) };

typedef struct {
    uint32_t time_ms;
    uint32_t aligned_ms; /* intervals run between these, which do not hop from R to S */
    int16_t shape[VB_SHAPE_FEATURES];
    int16_t before_ms; /* 0 for the first beat */
    uint16_t flags;
} held_beat;

typedef struct {
    held_beat held;
    bool holding;
    vb_timing timing;
    vb_shape shape;
    vb_qrs qrs;
} beats;

static vb_error check(const vb_table *table, size_t size, uint32_t *state_size)
{
    *state_size = sizeof(beats);
    return size == 0 && vb_ecg_accepts(table) &&
                   table->feature_count == VB_TIMING_FEATURES + VB_SHAPE_FEATURES
               ? VB_OK
               : VB_ERR_MALFORMED;
}

static vb_error init(void *state, const vb_table *table, vb_source source)
{
    vb_qrs_init(&((beats *)state)->qrs, table);
    return source == VB_SOURCE_SIGNAL ? VB_OK : VB_ERR_SOURCE;
}

/* An interval that is unknown, at either end of a stream, is taken to equal the other. */
static void give_up(beats *self, int32_t after_ms, int32_t *features, vb_decision *decision)
{
    const held_beat *beat = &self->held;
    bool usual = vb_shape_is_usual(beat->shape[VB_SHAPE_QRS_SURPRISE]);
    vb_timing_measure(&self->timing, beat->before_ms != 0 ? beat->before_ms : after_ms, after_ms,
                      usual, features);
    for (size_t i = 0; i < VB_SHAPE_FEATURES; i++)
        features[VB_TIMING_FEATURES + i] = beat->shape[i];
    decision->time_ms = beat->time_ms;
    decision->flags = beat->flags;
}

static held_beat measure(beats *self, const vb_beat *found)
{
    held_beat beat = {.time_ms = found->time_ms, .flags = found->noise > NOISY ? VB_FLAG_NOISY : 0};
    int32_t rr_ms = vb_interval_ms(self->held.time_ms, found->time_ms);
    if (rr_ms == VB_LONGEST_RR_MS)
        vb_shape_doubt(&self->shape);
    beat.aligned_ms = vb_shape_measure(&self->shape, &self->qrs.ecg, found->time_ms,
                                       vb_timing_is_early(&self->timing, rr_ms), beat.shape);
    if (self->holding)
        beat.before_ms = (int16_t)vb_interval_ms(self->held.aligned_ms, beat.aligned_ms);
    return beat;
}

static bool next(void *state, const vb_table *table, vb_block *block, int32_t *features,
                 vb_decision *decision)
{
    beats *self = state;
    vb_beat found;
    (void)table;

    while (vb_qrs_next(&self->qrs, block, &found)) {
        held_beat beat = measure(self, &found);
        bool was_holding = self->holding;
        if (was_holding)
            give_up(self, beat.before_ms, features, decision);
        self->held = beat;
        self->holding = true;
        if (was_holding)
            return true;
    }
    if (!block->last || !self->holding)
        return false;
    give_up(self, self->held.before_ms != 0 ? self->held.before_ms : 1000, features, decision);
    self->holding = false;
    return true;
}

const vb_front_end vb_beats_front_end = {VB_FRONT_END_BEATS, check, init, next};
