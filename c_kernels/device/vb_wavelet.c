#include "vb_wavelet.h"

/* Daubechies' db4 in Q30, for the oldest value first. Output k takes inputs 2k - 6 to 2k + 1. */
static const int32_t low_taps[VB_WAVELET_TAPS] = {247366293,  767560661, 677403066, -30047344,
                                                  -200827100, 33115682,  35307865,  -11378874};
static const int32_t high_taps[VB_WAVELET_TAPS] = {-11378874, -35307865,  33115682,  200827100,
                                                   -30047344, -677403066, 767560661, -247366293};

/* An index from before the start or past the end, reflected as often as it takes. */
static int32_t mirror(int32_t index, int32_t count)
{
    while (index < 0 || index >= count)
        index = index < 0 ? -1 - index : 2 * count - 1 - index;
    return index;
}

size_t vb_wavelet_split(int32_t *values, size_t count, int32_t *high)
{
    const size_t halved = vb_wavelet_halve(count);
    int32_t extended[VB_MAX_CHANNELS + 2 * (VB_WAVELET_TAPS - 1)];
    for (size_t i = 0; i < 2 * halved + 6; i++)
        extended[i] = values[mirror((int32_t)i - 6, (int32_t)count)];
    for (size_t k = 0; k < halved; k++)
        values[k] = vb_filter8(extended + 2 * k, low_taps);
    for (size_t k = 0; high != NULL && k < halved; k++)
        high[k] = vb_filter8(extended + 2 * k, high_taps);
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
    const int32_t *at[VB_WAVELET_TAPS], first = 2 * level->sent++ - 6;
    for (int32_t tap = 0; tap < VB_WAVELET_TAPS; tap++) {
        size_t slot = (size_t)mirror(first + tap, level->length) % VB_WAVELET_TAPS;
        at[tap] = rows + ((depth - 1) * VB_WAVELET_TAPS + slot) * width;
    }
    for (size_t i = 0; i < width; i++) {
        const int32_t x[] = {at[0][i], at[1][i], at[2][i], at[3][i],
                             at[4][i], at[5][i], at[6][i], at[7][i]};
        low[i] = vb_filter8(x, low_taps);
        high[i] = vb_filter8(x, high_taps);
    }

    if (depth < VB_WAVELET_LEVELS) {
        int32_t *row = take_row(wavelet, rows, depth, width);
        for (size_t i = 0; i < width; i++)
            row[i] = low[i];
    }
    return (unsigned)depth;
}
