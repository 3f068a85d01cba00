/* Front end, scaler, classifier and decider in a row, in the caller's workspace:
 *
 *     front-end state | features | scores | decider state | scaled inputs | classifier scratch
 */
#include "vb_math.h"
#include "vb_stages.h"

VB_COLD vb_error vb_pipeline_init(vb_pipeline *pipeline, const vb_table *table, vb_source source,
                                  void *workspace, size_t size)
{
    if ((uintptr_t)workspace % 4 != 0)
        return VB_ERR_ARGUMENT;
    if (size < table->workspace_size)
        return VB_ERR_WORKSPACE;

    vb_zero(workspace, table->workspace_size);
    pipeline->frame_words = source == VB_SOURCE_SIGNAL ? table->channel_count : 1;
    pipeline->table = table;
    pipeline->front_end = source == VB_SOURCE_FEATURES ? &vb_features_front_end : table->front_end;
    pipeline->state = workspace;
    pipeline->features = (int32_t *)workspace + table->state_size / 4;
    pipeline->scores = pipeline->features + table->feature_count;
    pipeline->history = (vb_history *)(pipeline->scores + table->class_count);
    pipeline->inputs = (int16_t *)pipeline->history + vb_history_size(table) / 2;
    return pipeline->front_end->init(pipeline->state, table, source);
}

static void score(vb_pipeline *pipeline, const int32_t *features)
{
    const vb_table *table = pipeline->table;
    int16_t *scratch = pipeline->inputs + vb_even(table->scaler->input_count);
    vb_scaler_apply(table->scaler, features, pipeline->inputs);
    table->classifier->score(table, pipeline->inputs, scratch, pipeline->scores);
}

bool vb_pipeline_next(vb_pipeline *pipeline, vb_block *block, vb_decision *decision)
{
    const vb_table *table = pipeline->table;
    *decision = (vb_decision){0, 0, 0, pipeline->features, pipeline->scores};
    if (!pipeline->front_end->next(pipeline->state, table, block, pipeline->features, decision))
        return false;
    if (table->classifier != NULL) {
        score(pipeline, pipeline->features);
        vb_decide(table, pipeline->history, decision);
    }
    return true;
}

void vb_pipeline_classify(vb_pipeline *pipeline, const int32_t *features, vb_decision *decision)
{
    score(pipeline, features);
    uint16_t label = vb_argmax(pipeline->scores, pipeline->table->class_count);
    *decision = (vb_decision){0, label, 0, features, pipeline->scores};
}

VB_COLD vb_error vb_pipeline_self_test(vb_pipeline *pipeline)
{
    const vb_table *table = pipeline->table;
    const int32_t *value = table->answers->values;
    for (uint32_t answer = 0; answer < table->answers->count; answer++) {
        vb_decision decision;
        vb_pipeline_classify(pipeline, value, &decision);
        value += table->feature_count;
        for (size_t i = 0; i < table->class_count; i++) {
            if (decision.scores[i] != *value++)
                return VB_ERR_SELF_TEST;
        }
    }
    return VB_OK;
}
