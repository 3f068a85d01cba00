/* AVX2 code is compiled function by function, and chosen at run time. */
#ifndef VB_HOST_SIMD_H
#define VB_HOST_SIMD_H

#include "vitalbit.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define VB_HOST_AVX2 1
#define VB_AVX2 __attribute__((target("avx2")))
#define VB_INLINE static inline __attribute__((always_inline))
#else
#define VB_HOST_AVX2 0
#define VB_AVX2
#define VB_INLINE static inline
#endif

enum { VB_LANES = 8 };

/* Score VB_LANES rows of a prototype table. `lanes` holds their scaled inputs as words, two
 * inputs a word, row after row for each pair; `scratch` is as large. */
void vb_avx2_prototypes(const vb_table *table, const int32_t *lanes, int32_t *scratch,
                        int32_t *scores);

#endif
