/* The prototype classifier: a class's score is minus the squared distance to its nearest
 * prototype, after an optional linear projection. */
#ifndef VB_PROTOTYPES_H
#define VB_PROTOTYPES_H

#include "vb_math.h"
#include "vb_stages.h"

/* Followed by the projection, `rank` rows as wide as the inputs, and then by the prototypes,
 * class after class. `counts` and every row are padded with a zero to an even length. */
typedef struct {
    uint16_t rank; /* 0: no projection */
    uint8_t shift;
    uint8_t step; /* 0 for prototypes of int16; else they are int8, in steps of this */
    uint16_t counts[];
} vb_prototypes;

/* Where a checked table keeps its arrays. */
typedef struct {
    const vb_prototypes *header;
    const int16_t *projection;
    const int16_t *prototypes;
    size_t input_width; /* of a projection row */
    size_t width;       /* of a prototype */
} vb_prototypes_view;

static inline vb_prototypes_view vb_prototypes_of(const vb_table *table)
{
    vb_prototypes_view view;
    view.header = table->parameters;
    view.input_width = vb_even(table->scaler->input_count);
    view.width = view.header->rank != 0 ? vb_even(view.header->rank) : view.input_width;
    view.projection = (const int16_t *)(view.header->counts + vb_even(table->class_count));
    view.prototypes = view.projection + view.header->rank * view.input_width;
    return view;
}

/* Check that the farthest a point can be from any of `count` prototypes, axis by axis, fits
 * vb_nearest. */
vb_error vb_prototypes_check_range(const vb_prototypes_view *view, size_t count,
                                   const vb_scaler *scaler);

#endif
