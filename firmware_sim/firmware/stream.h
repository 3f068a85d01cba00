/* A pipeline run for the host: samples come in requests, and decisions leave as a stream of words
 * that may break off anywhere, so a decision can be longer than a frame. */
#ifndef VB_STREAM_H
#define VB_STREAM_H

#include "frame.h"

typedef struct {
    vb_pipeline pipeline;
    vb_decision decision; /* being sent */
    size_t unsent;        /* words of it */
    uint32_t position;    /* frames consumed; wraps */
    bool running;
} vb_stream;

vb_error vb_stream_start(vb_stream *stream, const vb_port *port, const vb_table *table,
                         vb_source source);

/* Answer a PUSH request. */
vb_error vb_stream_push(vb_stream *stream, const vb_frame *request, vb_frame *response);

#endif
