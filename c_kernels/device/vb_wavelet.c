#include "vb_wavelet.h"

/* Daubechies' db4 in Q30. The high-pass filter is this one reversed, with alternating signs. */
static const int32_t taps[VB_WAVELET_TAPS] = {-11378874, 35307865,  33115682,  -200827100,
                                              -30047344, 677403066, 767560661, 247366293};

/* Output `k` reads inputs 2k - 6 to 2k + 1, mirrored at both ends as often as it takes. */
static void find_inputs(int32_t k, int32_t count, uint16_t indices[VB_WAVELET_TAPS])
{
    for (int32_t tap = 0; tap < VB_WAVELET_TAPS; tap++) {
        int32_t i = 2 * k + 1 - tap;
        while (i < 0 || i >= count)
            i = i < 0 ? -1 - i : 2 * count - 1 - i;
        indices[tap] = (uint16_t)i;
    }
}

static inline void filter(const int32_t *values, const uint16_t at[VB_WAVELET_TAPS], int32_t *low,
                          int32_t *high)
{
    int64_t smooth = 0, rough = 0;
    for (size_t tap = 0; tap < VB_WAVELET_TAPS; tap += 2) {
        const int32_t even = values[at[tap]], odd = values[at[tap + 1]];
        smooth += (int64_t)even * taps[tap] + (int64_t)odd * taps[tap + 1];
        rough += (int64_t)odd * taps[6 - tap] - (int64_t)even * taps[7 - tap];
    }
    *low = (int32_t)vb_round64(smooth, 30);
    *high = (int32_t)vb_round64(rough, 30);
}

size_t vb_wavelet_split(const int32_t *values, size_t count, int32_t *low, int32_t *high)
{
    const size_t halved = vb_wavelet_halve(count);
    for (size_t k = 0; k < halved; k++) {
        uint16_t at[VB_WAVELET_TAPS];
        find_inputs((int32_t)k, (int32_t)count, at);
        filter(values, at, &low[k], &high[k]);
    }
    return halved;
}

void vb_wavelet_begin(vb_wavelet *wavelet, size_t length)
{
    for (size_t i = 0; i < VB_WAVELET_LEVELS; i++, length = vb_wavelet_halve(length))
        wavelet->levels[i] = (vb_wavelet_level){(uint16_t)length, 0, 0};
}

/* Where a level's next input goes. */
static int32_t *take_row(vb_wavelet *wavelet, int32_t *rows, size_t level, size_t width)
{
    size_t slot = wavelet->levels[level].received++ % VB_WAVELET_TAPS;
    return rows + (level * VB_WAVELET_TAPS + slot) * width;
}

void vb_wavelet_push(vb_wavelet *wavelet, int32_t *rows, const int16_t *frame, size_t width)
{
    int32_t *row = take_row(wavelet, rows, 0, width);
    for (size_t i = 0; i < width; i++)
        row[i] = frame[i] * (1 << VB_WAVELET_BITS);
}

static bool is_due(const vb_wavelet_level *level)
{
    int32_t needed = vb_min(vb_max(2 * level->sent + 2, 6), level->length);
    return level->received >= needed && level->sent < vb_wavelet_halve(level->length);
}

unsigned vb_wavelet_next(vb_wavelet *wavelet, int32_t *rows, size_t width, int32_t *low,
                         int32_t *high)
{
    /* The deepest level goes first, so that none is sent a row before it has used its last. */
    size_t depth = VB_WAVELET_LEVELS;
    while (depth != 0 && !is_due(&wavelet->levels[depth - 1]))
        depth--;
    if (depth == 0)
        return 0;

    vb_wavelet_level *level = &wavelet->levels[depth - 1];
    uint16_t at[VB_WAVELET_TAPS];
    find_inputs(level->sent++, level->length, at);
    for (size_t tap = 0; tap < VB_WAVELET_TAPS; tap++)
        at[tap] = (uint16_t)(((depth - 1) * VB_WAVELET_TAPS + at[tap] % VB_WAVELET_TAPS) * width);
    for (size_t i = 0; i < width; i++)
        filter(rows + i, at, &low[i], &high[i]);

    if (depth < VB_WAVELET_LEVELS) {
        int32_t *row = take_row(wavelet, rows, depth, width);
        for (size_t i = 0; i < width; i++)
            row[i] = low[i];
    }
    return (unsigned)depth;
}
