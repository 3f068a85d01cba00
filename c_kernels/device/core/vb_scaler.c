/* Picks the classifier's inputs from the features, and brings them to one bounded scale. */
#include "vb_math.h"
#include "vb_stages.h"

static unsigned feature_of(const vb_scale *scale)
{
    return (unsigned)scale->feature_and_shift >> VB_SCALER_SHIFT_BITS;
}

static unsigned shift_of(const vb_scale *scale)
{
    return scale->feature_and_shift & ((1u << VB_SCALER_SHIFT_BITS) - 1);
}

VB_COLD vb_error vb_scaler_check(const vb_scaler *scaler, size_t size, size_t feature_count)
{
    if (scaler->input_count < 1 || scaler->input_count > VB_MAX_FEATURES || scaler->limit < 1 ||
        size != sizeof *scaler + scaler->input_count * sizeof(vb_scale))
        return VB_ERR_MALFORMED;
    for (size_t i = 0; i < scaler->input_count; i++) {
        const vb_scale *scale = &scaler->scales[i];
        if (feature_of(scale) >= feature_count || shift_of(scale) < 1 ||
            shift_of(scale) > VB_SCALER_MAX_SHIFT)
            return VB_ERR_MALFORMED;
    }
    return VB_OK;
}

VB_COLD int32_t vb_scaler_dot_bound(const vb_scaler *scaler, const int16_t *row, size_t width,
                                    unsigned shift)
{
    if (!vb_is_shift(shift))
        return -1;
    uint32_t max_sum = (uint32_t)INT32_MAX - (1u << (shift - 1)), sum = 0;
    for (size_t i = 0; i < width; i++) {
        sum += (uint32_t)(vb_abs(row[i]) * scaler->limit);
        if (sum > max_sum)
            return -1;
    }
    return vb_round((int32_t)sum, shift);
}

/* min(round(distance * gain / 2^shift), limit). Working on the magnitude keeps the usual case in
 * 32 bits, which is all that a Cortex-M0 multiplies. */
static int32_t scale_magnitude(uint32_t distance, const vb_scale *scale, uint32_t limit)
{
    unsigned shift = shift_of(scale) - 1;
    uint32_t halves;
    if (distance <= UINT16_MAX && shift < 32) {
        halves = distance * scale->gain >> shift;
    } else {
        uint64_t wide = (uint64_t)distance * scale->gain >> shift;
        halves = wide > UINT32_MAX ? UINT32_MAX : (uint32_t)wide;
    }
    return (int32_t)(halves >= 2 * limit ? limit : (halves + 1) / 2);
}

void vb_scaler_apply(const vb_scaler *scaler, const int32_t *features, int16_t *inputs)
{
    size_t count = scaler->input_count;
    inputs[vb_even(count) - 1] = 0;
    for (size_t i = 0; i < count; i++) {
        const vb_scale *scale = &scaler->scales[i];
        int32_t feature = features[feature_of(scale)];
        bool below = feature < scale->center;
        uint32_t distance = (uint32_t)feature - (uint32_t)scale->center;
        int32_t size =
            scale_magnitude(below ? -distance : distance, scale, (uint32_t)scaler->limit);
        inputs[i] = (int16_t)(below ? -size : size);
    }
}
