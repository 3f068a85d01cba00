/* The prototype classifier on eight rows at once. A lane is one row, so no sum crosses lanes and
 * any width runs at full speed. */
#include "vb_host_simd.h"
#include "vb_prototypes.h"

#if VB_HOST_AVX2

#include <string.h>

VB_AVX2 VB_INLINE __m256i broadcast(const int16_t *row, size_t pair)
{
    int32_t word;
    memcpy(&word, row + 2 * pair, sizeof word);
    return _mm256_set1_epi32(word);
}

/* vb_round(vb_dot(row, lane), shift) in each lane. */
VB_AVX2 VB_INLINE __m256i project(const vb_prototypes_view *view, size_t axis, const int32_t *lanes)
{
    const int16_t *row = view->projection + axis * view->input_width;
    __m256i sum = _mm256_setzero_si256();
    for (size_t pair = 0; pair < view->input_width / 2; pair++)
        sum = _mm256_add_epi32(sum,
                               _mm256_madd_epi16(vb_avx2_load(lanes, pair), broadcast(row, pair)));
    return vb_avx2_round(sum, view->header->shift);
}

VB_AVX2 void vb_avx2_prototypes(const vb_table *table, int32_t *lanes, int32_t *scratch,
                                int32_t *scores)
{
    vb_prototypes_view view = vb_prototypes_of(table);
    const size_t rank = view.header->rank;

    for (size_t axis = 0; axis < rank; axis += 2) {
        __m256i low = project(&view, axis, lanes);
        __m256i high = axis + 1 < rank ? project(&view, axis + 1, lanes) : _mm256_setzero_si256();
        vb_avx2_store(scratch, axis / 2, vb_avx2_pair(low, high));
    }
    const int32_t *points = rank != 0 ? scratch : lanes;

    for (size_t label = 0; label < table->class_count; label++) {
        __m256i best = _mm256_set1_epi32(INT32_MAX);
        for (size_t i = 0; i < view.header->counts[label]; i++, view.prototypes += view.width) {
            __m256i sum = _mm256_setzero_si256();
            for (size_t pair = 0; pair < view.width / 2; pair++) {
                __m256i difference =
                    _mm256_sub_epi16(vb_avx2_load(points, pair), broadcast(view.prototypes, pair));
                sum = _mm256_add_epi32(sum, _mm256_madd_epi16(difference, difference));
            }
            best = _mm256_min_epi32(best, sum);
        }
        int32_t distances[VB_LANES];
        _mm256_storeu_si256((__m256i *)distances, best);
        for (size_t lane = 0; lane < VB_LANES; lane++)
            scores[lane * table->class_count + label] = -distances[lane];
    }
}

#endif
