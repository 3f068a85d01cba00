#include "vb_wavelet.h"

/* Daubechies' db4 in Q30, for the oldest value first. Output k takes inputs 2k - 6 to 2k + 1.
 * The taps are stored twice, so that an offset rotates them to fit a ring of inputs. */
#define LOW 247366293, 767560661, 677403066, -30047344, -200827100, 33115682, 35307865, -11378874
#define HIGH -11378874, -35307865, 33115682, 200827100, -30047344, -677403066, 767560661, -247366293
static const int32_t low_taps[] = {LOW, LOW}, high_taps[] = {HIGH, HIGH};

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
    int32_t *const inside = extended + 6, *const after = inside + count;
    for (size_t i = 0; i < count; i++)
        inside[i] = values[i];
    /* Each end is reflected outward. A short row is reflected again, from what is there by then. */
    for (int32_t i = 0; i < 6; i++) {
        inside[-1 - i] = inside[i];
        after[i] = after[-1 - i];
    }
    after[6] = after[-7];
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

/* Where a level's next input goes, in the first column's ring. The other rings follow that one. */
static int32_t *next_input_slot(vb_wavelet *wavelet, int32_t *rows, size_t level, size_t width)
{
    size_t slot = wavelet->levels[level].received++ % VB_WAVELET_TAPS;
    return rows + level * width * VB_WAVELET_TAPS + slot;
}

void vb_wavelet_push(vb_wavelet *wavelet, int32_t *rows, const int16_t *frame, size_t width)
{
    int32_t *row = next_input_slot(wavelet, rows, 0, width);
    for (size_t i = 0; i < width; i++)
        row[i * VB_WAVELET_TAPS] = frame[i] * (1 << VB_WAVELET_BITS);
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
    const int32_t first = 2 * level->sent++ - 6;
    const int32_t *ring = rows + (depth - 1) * width * VB_WAVELET_TAPS;
    const bool at_edge = first < 0 || first + VB_WAVELET_TAPS > level->length;
    const size_t rotation = at_edge ? 0 : (size_t)-first % VB_WAVELET_TAPS;
    for (size_t i = 0; i < width; i++, ring += VB_WAVELET_TAPS) {
        int32_t reflected[VB_WAVELET_TAPS];
        for (int32_t tap = 0; at_edge && tap < VB_WAVELET_TAPS; tap++)
            reflected[tap] = ring[(size_t)mirror(first + tap, level->length) % VB_WAVELET_TAPS];
        low[i] = vb_filter8(at_edge ? reflected : ring, low_taps + rotation);
        high[i] = vb_filter8(at_edge ? reflected : ring, high_taps + rotation);
    }

    if (depth < VB_WAVELET_LEVELS) {
        int32_t *row = next_input_slot(wavelet, rows, depth, width);
        for (size_t i = 0; i < width; i++)
            row[i * VB_WAVELET_TAPS] = low[i];
    }
    return (unsigned)depth;
}
