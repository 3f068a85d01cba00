#include "stream.h"

enum { DECISION_HEADER_WORDS = 2, PUSH_HEADER_SIZE = 8 };

static size_t decision_words(const vb_table *table)
{
    return (size_t)DECISION_HEADER_WORDS + table->feature_count + table->class_count;
}

static uint32_t next_word(vb_stream *stream)
{
    const vb_table *table = stream->pipeline.table;
    const vb_decision *decision = &stream->decision;
    size_t index = decision_words(table) - stream->unsent--;
    if (index == 0)
        return decision->time_ms;
    if (index == 1)
        return decision->label | (uint32_t)decision->flags << 16;
    index -= DECISION_HEADER_WORDS;
    return (uint32_t)(index < table->feature_count
                          ? decision->features[index]
                          : decision->scores[index - table->feature_count]);
}

vb_error vb_stream_start(vb_stream *stream, const vb_port *port, const vb_table *table,
                         vb_source source)
{
    *stream = (vb_stream){.running = false};
    vb_error error =
        vb_pipeline_init(&stream->pipeline, table, source, port->workspace, port->workspace_size);
    stream->running = error == VB_OK;
    return error;
}

vb_error vb_stream_push(vb_stream *stream, const vb_frame *request, vb_frame *response)
{
    if (request->size < PUSH_HEADER_SIZE)
        return VB_ERR_ARGUMENT;
    if (!stream->running || request->body.words[0] != stream->position)
        return VB_ERR_OUT_OF_TURN;
    const vb_table *table = stream->pipeline.table;
    size_t frame_size = stream->pipeline.frame_words * sizeof(int16_t);
    size_t count = (request->size - PUSH_HEADER_SIZE) / frame_size;
    if (request->size != PUSH_HEADER_SIZE + count * frame_size)
        return VB_ERR_ARGUMENT;

    vb_block block = {request->body.samples + PUSH_HEADER_SIZE / sizeof(int16_t), count,
                      (request->body.words[1] & VB_PUSH_LAST) != 0};
    size_t used = 1;
    for (; used < VB_WIRE_BODY / 4; used++) {
        if (stream->unsent == 0) {
            if (!vb_pipeline_next(&stream->pipeline, &block, &stream->decision))
                break;
            stream->unsent = decision_words(table);
        }
        response->body.words[used] = next_word(stream);
    }
    uint32_t consumed = (uint32_t)(count - block.count);
    stream->position += consumed;
    response->body.words[0] = consumed | (used == VB_WIRE_BODY / 4 ? VB_PUSH_MORE << 16 : 0u);
    response->size = used * 4;
    return VB_OK;
}
