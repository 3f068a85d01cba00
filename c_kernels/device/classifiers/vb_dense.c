#include "vb_dense.h"

void vb_dense(const vb_dense_layer *layer, const int16_t *inputs, int32_t *sums)
{
    const int16_t *weights = layer->weights;
    for (size_t unit = 0; unit < layer->blocks * VB_DENSE_UNITS; unit += VB_DENSE_UNITS) {
        for (size_t i = 0; i < VB_DENSE_UNITS; i++)
            sums[unit + i] = layer->biases[unit + i];
        for (const int16_t *x = inputs; x != inputs + layer->width; x += 2) {
            for (size_t i = 0; i < VB_DENSE_UNITS; i++, weights += 2)
                sums[unit + i] += weights[0] * x[0] + weights[1] * x[1];
        }
    }
}

void vb_dense8(const vb_dense_layer *layer, const int16_t *inputs, int32_t *sums)
{
    const int8_t *weights = layer->weights;
    for (size_t unit = 0; unit < layer->blocks * VB_DENSE_UNITS; unit += VB_DENSE_UNITS) {
        for (size_t i = 0; i < VB_DENSE_UNITS; i++)
            sums[unit + i] = layer->biases[unit + i];
        for (const int16_t *x = inputs; x != inputs + layer->width; x += 2) {
            for (size_t i = 0; i < VB_DENSE_UNITS; i += 2, weights += 4) {
                sums[unit + i] += weights[0] * x[0] + weights[2] * x[1];
                sums[unit + i + 1] += weights[1] * x[0] + weights[3] * x[1];
            }
        }
    }
}
