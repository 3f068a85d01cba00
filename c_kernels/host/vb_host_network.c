/* The network classifier on eight rows at once, a row in each lane. */
#include "vb_host_simd.h"
#include "vb_network.h"

#if VB_HOST_AVX2

/* One pair of inputs' weights in a block, as a word for each unit, in both halves of a vector. */
VB_AVX2 VB_INLINE __m256i load_weights(const uint8_t *weights, size_t weight_size)
{
    if (weight_size == 2)
        return _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)weights));
    const __m128i order = _mm_setr_epi8(0, 2, 1, 3, 4, 6, 5, 7, 0, 2, 1, 3, 4, 6, 5, 7);
    return _mm256_cvtepi8_epi16(_mm_shuffle_epi8(_mm_loadl_epi64((const __m128i *)weights), order));
}

VB_AVX2 VB_INLINE __m256i add_products(__m256i sum, __m256i x, __m256i weights)
{
    return _mm256_add_epi32(sum, _mm256_madd_epi16(x, weights));
}

VB_AVX2 VB_INLINE void sum_block(const vb_layer *layer, size_t block, const int32_t *lanes,
                                 size_t width, __m256i *sums)
{
    const size_t size = layer->weight_size;
    const uint8_t *weights = vb_layer_weights(layer);
    weights += block * VB_DENSE_UNITS * width * size;
    for (size_t i = 0; i < VB_DENSE_UNITS; i++)
        sums[i] = _mm256_set1_epi32(layer->biases[block * VB_DENSE_UNITS + i]);
    for (size_t pair = 0; pair < width / 2; pair++, weights += 2 * VB_DENSE_UNITS * size) {
        const __m256i x = vb_avx2_load(lanes, pair), own = load_weights(weights, size);
        sums[0] = add_products(sums[0], x, _mm256_shuffle_epi32(own, 0x00));
        sums[1] = add_products(sums[1], x, _mm256_shuffle_epi32(own, 0x55));
        sums[2] = add_products(sums[2], x, _mm256_shuffle_epi32(own, 0xaa));
        sums[3] = add_products(sums[3], x, _mm256_shuffle_epi32(own, 0xff));
    }
}

/* vb_layer_activate in each lane. The curves are look-ups, which go a lane at a time. */
VB_AVX2 VB_INLINE __m256i activate(const vb_layer *layer, __m256i sums)
{
    if (layer->activation <= VB_NETWORK_RELU) {
        const int32_t lowest = layer->activation == VB_NETWORK_RELU ? 0 : -layer->limit;
        const __m256i values = vb_avx2_round(sums, layer->shift);
        return _mm256_min_epi32(_mm256_max_epi32(values, _mm256_set1_epi32(lowest)),
                                _mm256_set1_epi32(layer->limit));
    }
    int32_t values[VB_LANES];
    vb_avx2_store(values, 0, sums);
    for (size_t lane = 0; lane < VB_LANES; lane++)
        values[lane] = vb_layer_activate(layer, values[lane]);
    return vb_avx2_load(values, 0);
}

VB_AVX2 static void hidden_layer(const vb_layer *layer, const int32_t *lanes, size_t width,
                                 int32_t *outputs)
{
    for (size_t block = 0; block < vb_layer_blocks(layer); block++) {
        __m256i sums[VB_DENSE_UNITS];
        sum_block(layer, block, lanes, width, sums);
        for (size_t i = 0; i < VB_DENSE_UNITS; i += 2) {
            const size_t unit = block * VB_DENSE_UNITS + i;
            const __m256i high =
                unit + 1 < layer->units ? activate(layer, sums[i + 1]) : _mm256_setzero_si256();
            vb_avx2_store(outputs, unit / 2, vb_avx2_pair(activate(layer, sums[i]), high));
        }
    }
}

VB_AVX2 static void last_layer(const vb_layer *layer, const int32_t *lanes, size_t width,
                               int32_t *scores)
{
    __m256i sums[VB_DENSE_UNITS];
    for (size_t unit = 0; unit < layer->units; unit++) {
        if (unit % VB_DENSE_UNITS == 0)
            sum_block(layer, unit / VB_DENSE_UNITS, lanes, width, sums);
        int32_t values[VB_LANES];
        vb_avx2_store(values, 0, vb_avx2_round(sums[unit % VB_DENSE_UNITS], layer->shift));
        for (size_t lane = 0; lane < VB_LANES; lane++)
            scores[lane * layer->units + unit] = values[lane];
    }
}

VB_AVX2 void vb_avx2_network(const vb_table *table, int32_t *lanes, int32_t *scratch,
                             int32_t *scores)
{
    const vb_layer *layer = vb_network_first_layer(table);
    size_t width = vb_even(table->scaler->input_count);
    for (size_t left = vb_network_layer_count(table); left != 1; left--) {
        int32_t *outputs = scratch;
        hidden_layer(layer, lanes, width, outputs);
        scratch = lanes, lanes = outputs;
        const vb_layer *next = vb_layer_after(layer, width);
        width = vb_even(layer->units);
        layer = next;
    }
    last_layer(layer, lanes, width, scores);
}

#endif
