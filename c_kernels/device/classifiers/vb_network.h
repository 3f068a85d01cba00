/* A network of dense layers. Each unit is activation(round((weights . inputs + bias) / 2^shift)),
 * and the last layer's units are the scores. */
#ifndef VB_NETWORK_H
#define VB_NETWORK_H

#include "vb_curves.h"
#include "vb_dense.h"
#include "vb_stages.h"

enum {
    VB_NETWORK_LINEAR,   /* held within +-limit, except in the last layer */
    VB_NETWORK_RELU,     /* held from 0 to limit */
    VB_NETWORK_LOGISTIC, /* from Q12 to Q12; the limit is 4096 */
    VB_NETWORK_TANH      /* of half its input, likewise */
};

/* The table holds a uint32 count of layers, then the layers. After each one's biases come its
 * weights, in the blocks of vb_dense. */
typedef struct {
    uint16_t units;
    int16_t limit;
    uint8_t activation;
    uint8_t shift;
    uint8_t weight_size; /* bytes: 2 or 1 */
    uint8_t reserved;
    int32_t biases[]; /* for every unit of its blocks */
} vb_layer;

static inline size_t vb_network_layer_count(const vb_table *table)
{
    return *(const uint32_t *)table->parameters;
}

static inline const vb_layer *vb_network_first_layer(const vb_table *table)
{
    return (const vb_layer *)((const uint32_t *)table->parameters + 1);
}

static inline size_t vb_layer_blocks(const vb_layer *layer)
{
    return (layer->units + VB_DENSE_UNITS - 1u) / VB_DENSE_UNITS;
}

static inline const void *vb_layer_weights(const vb_layer *layer)
{
    return layer->biases + vb_layer_blocks(layer) * VB_DENSE_UNITS;
}

/* The bytes of a layer that has `width` inputs, an even number. */
static inline size_t vb_layer_size(const vb_layer *layer, size_t width)
{
    return sizeof *layer +
           vb_layer_blocks(layer) * VB_DENSE_UNITS * (4 + width * layer->weight_size);
}

static inline const vb_layer *vb_layer_after(const vb_layer *layer, size_t width)
{
    return (const vb_layer *)((const uint32_t *)layer + vb_layer_size(layer, width) / 4);
}

/* One weight, wherever its block puts it. */
static inline int32_t vb_layer_weight(const vb_layer *layer, size_t width, size_t unit,
                                      size_t input)
{
    const size_t pair = (unit / VB_DENSE_UNITS * width + input / 2 * 2) * VB_DENSE_UNITS;
    const size_t row = unit % VB_DENSE_UNITS;
    if (layer->weight_size == 2)
        return ((const int16_t *)vb_layer_weights(layer))[pair + 2 * row + input % 2];
    return ((const int8_t *)vb_layer_weights(layer))[pair + row / 2 * 4 + input % 2 * 2 + row % 2];
}

/* A hidden unit's output, from its sum. */
static inline int32_t vb_layer_activate(const vb_layer *layer, int32_t sum)
{
    const int32_t value = vb_round(sum, layer->shift);
    switch (layer->activation) {
    case VB_NETWORK_LOGISTIC:
        return vb_round(vb_sigmoid(value), 3);
    case VB_NETWORK_TANH:
        return vb_round(2 * vb_sigmoid(value) - VB_Q15_ONE, 3);
    default:
        return vb_clamp(value, layer->activation == VB_NETWORK_RELU ? 0 : -layer->limit,
                        layer->limit);
    }
}

#endif
