#include "vb_sleep_context.h"

static const int16_t clock_limits[VB_SLEEP_CONTEXT_CLOCKS] = {24, 120, 240, 960};

/* Move each of `count` means, over ever longer spans, toward `value`. */
static void update_means(int32_t *means, size_t count, int32_t value, int32_t scored)
{
    static const int16_t spans[3] = {4, 20, 256};
    for (size_t i = 0; i < count; i++)
        means[i] = vb_running_mean(means[i], value * 256, scored, spans[i]);
}

void vb_sleep_context_update(vb_sleep_context *context, const int32_t hrv[VB_HRV_ALL], bool scored,
                             int32_t features[VB_SLEEP_CONTEXT_FEATURES])
{
    const int32_t epochs = context->epochs;
    context->epochs = (uint16_t)vb_min(epochs + 1, clock_limits[VB_SLEEP_CONTEXT_CLOCKS - 1]);
    for (size_t i = 0; i < VB_SLEEP_CONTEXT_FEATURES; i++)
        features[i] = 0;
    if (!scored)
        return;

    const int32_t mean = hrv[VB_HRV_MEAN], breath = hrv[VB_HRV_BREATH_HZ];
    const bool first = context->scored == 0;
    const int32_t count = context->scored = (uint16_t)vb_min(context->scored + 1, 256);
    const int32_t sizes[VB_SLEEP_CONTEXT_SIZES] = {
        vb_log2((uint32_t)mean), hrv[VB_HRV_DEVIATION], hrv[VB_HRV_RMSSD],
        hrv[VB_HRV_VLF],         hrv[VB_HRV_LF],        hrv[VB_HRV_HF],
    };
    int32_t traits[VB_SLEEP_CONTEXT_TRAITS] = {sizes[0]};
    for (size_t i = VB_HRV_FEATURES; i < VB_HRV_ALL; i++)
        traits[1 + i - VB_HRV_FEATURES] = hrv[i];
    if (!first) {
        /* The steps from the last epoch: of the breathing rate, and log2(1 + that of the mean in
         * 256ths of itself). */
        uint32_t step = (uint32_t)vb_abs(mean - context->last_mean);
        traits[VB_SLEEP_CONTEXT_TRAITS - 2] = vb_abs(breath - context->last_breath);
        traits[VB_SLEEP_CONTEXT_TRAITS - 1] = vb_log2((uint32_t)mean + 256 * step) - sizes[0];
    }
    context->last_mean = (int16_t)mean;
    context->last_breath = (int16_t)breath;

    for (size_t i = 0; i < VB_SLEEP_CONTEXT_SIZES; i++) {
        int32_t *means = context->sizes[i];
        update_means(means, 3, sizes[i], count);
        *features++ = vb_round(sizes[i] * 256 - means[2], 8);
        *features++ = vb_round(means[0] - means[2], 8);
        *features++ = vb_round(means[1] - means[2], 8);
    }
    for (size_t i = 0; i < VB_SLEEP_CONTEXT_TRAITS; i++) {
        update_means(&context->traits[i], 1, traits[i], count);
        *features++ = vb_round(context->traits[i], 8);
    }
    for (size_t i = 0; i < VB_SLEEP_CONTEXT_CLOCKS; i++)
        *features++ = vb_min(epochs, clock_limits[i]);
}
