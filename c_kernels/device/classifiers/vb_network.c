#include "vb_network.h"

enum { MOST_LAYERS = 16, CURVE_LIMIT = 4096 };

/* The scratch holds a layer's int16 inputs, which its outputs replace, and then its int32 sums. */
static size_t sums_offset(const vb_layer *layer, size_t width)
{
    return (size_t)vb_max((int32_t)width, layer->units + 1) / 2;
}

/* Whether every sum, and its rounding, fits int32 for any `width` inputs within +-limit. */
VB_COLD static bool sums_fit(const vb_layer *layer, size_t width, int32_t limit)
{
    const uint32_t room = (uint32_t)INT32_MAX - (1u << (layer->shift - 1));
    for (size_t unit = 0; unit < vb_layer_blocks(layer) * VB_DENSE_UNITS; unit++) {
        const int32_t bias = layer->biases[unit];
        uint32_t reach = bias < 0 ? -(uint32_t)bias : (uint32_t)bias;
        for (size_t input = 0; input < width && reach <= room; input++)
            reach += (uint32_t)(vb_abs(vb_layer_weight(layer, width, unit, input)) * limit);
        if (reach > room)
            return false;
    }
    return true;
}

VB_COLD static bool is_sound_layer(const vb_layer *layer)
{
    return layer->units >= 1 && layer->units <= VB_MAX_FEATURES && layer->shift >= 1 &&
           layer->shift <= 30 && (layer->weight_size == 1 || layer->weight_size == 2) &&
           layer->activation <= VB_NETWORK_TANH && layer->limit >= 1 &&
           (layer->activation <= VB_NETWORK_RELU || layer->limit == CURVE_LIMIT);
}

VB_COLD static vb_error check(const vb_table *table, size_t size, uint32_t *scratch_size)
{
    if (size < sizeof(uint32_t) || vb_network_layer_count(table) < 1 ||
        vb_network_layer_count(table) > MOST_LAYERS)
        return VB_ERR_MALFORMED;
    size -= sizeof(uint32_t);

    const vb_layer *layer = vb_network_first_layer(table);
    size_t width = vb_even(table->scaler->input_count);
    int32_t limit = table->scaler->limit;
    for (size_t left = vb_network_layer_count(table); left != 0; left--) {
        if (size < sizeof *layer || !is_sound_layer(layer) || size < vb_layer_size(layer, width) ||
            (left == 1 && (layer->units != table->class_count || layer->activation != 0)))
            return VB_ERR_MALFORMED;
        if (!sums_fit(layer, width, limit))
            return VB_ERR_OVERFLOW;
        const size_t needed =
            4 * (sums_offset(layer, width) + vb_layer_blocks(layer) * VB_DENSE_UNITS);
        *scratch_size = (uint32_t)vb_max((int32_t)*scratch_size, (int32_t)needed);
        size -= vb_layer_size(layer, width);
        const vb_layer *next = vb_layer_after(layer, width);
        width = vb_even(layer->units);
        limit = layer->limit;
        layer = next;
    }
    return size == 0 ? VB_OK : VB_ERR_MALFORMED;
}

/* The usual activation, in fewer instructions: how a negative sum rounds does not matter. */
VB_NOINLINE static void rectify(const vb_layer *layer, const int32_t *sums, int16_t *outputs)
{
    const unsigned shift = layer->shift;
    const int32_t half = (int32_t)1 << (shift - 1), limit = layer->limit;
    const int16_t *end = outputs + layer->units;
    do {
        const int32_t value = (*sums++ + half) >> shift;
        *outputs = (int16_t)vb_min(value & ~(value >> 31), limit);
    } while (++outputs != end);
}

static void score(const vb_table *table, const int16_t *inputs, void *scratch, int32_t *scores)
{
    const vb_layer *layer = vb_network_first_layer(table);
    size_t width = vb_even(table->scaler->input_count);
    int16_t *outputs = scratch;
    for (size_t left = vb_network_layer_count(table);; inputs = outputs) {
        int32_t *sums = (int32_t *)scratch + sums_offset(layer, width);
        const vb_dense_layer dense = {vb_layer_weights(layer), layer->biases, width,
                                      vb_layer_blocks(layer)};
        (layer->weight_size == 2 ? vb_dense : vb_dense8)(&dense, inputs, sums);
        if (--left == 0) {
            for (size_t i = 0; i < layer->units; i++)
                scores[i] = vb_round(sums[i], layer->shift);
            return;
        }

        const size_t units = layer->units;
        outputs[vb_even(units) - 1] = 0;
        if (layer->activation == VB_NETWORK_RELU) {
            rectify(layer, sums, outputs);
        } else {
            for (size_t i = 0; i < units; i++)
                outputs[i] = (int16_t)vb_layer_activate(layer, sums[i]);
        }
        layer = vb_layer_after(layer, width);
        width = vb_even(units);
    }
}

const vb_classifier vb_network_classifier = {VB_CLASSIFIER_NETWORK, check, score};
