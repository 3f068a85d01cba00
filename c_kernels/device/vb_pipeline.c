/* Front end, scaler and classifier in a row, in the caller's workspace:
 *
 *     front end's state | features | scores | scaled inputs | classifier's scratch
 */
#include "vb_math.h"
#include "vb_stages.h"

vb_error vb_pipeline_init(vb_pipeline *pipeline, const vb_table *table, vb_source source,
                          void *workspace, size_t size)
{
    if ((uintptr_t)workspace % 4 != 0)
        return VB_ERR_ARGUMENT;
    if (size < table->workspace_size)
        return VB_ERR_WORKSPACE;

    uint8_t *bytes = workspace;
    for (size_t i = 0; i < table->workspace_size; i++)
        bytes[i] = 0;
    pipeline->table = table;
    pipeline->state = workspace;
    pipeline->features = (int32_t *)workspace + table->state_size / 4;
    pipeline->scores = pipeline->features + table->feature_count;
    pipeline->inputs = (int16_t *)(pipeline->scores + table->class_count);
    return table->front_end->init(pipeline->state, table, source);
}

static void score(vb_pipeline *pipeline, const int32_t *features, vb_decision *decision)
{
    const vb_table *table = pipeline->table;
    int16_t *scratch = pipeline->inputs + vb_even(table->scaler->input_count);
    vb_scaler_apply(table->scaler, features, pipeline->inputs);
    table->classifier->score(table, pipeline->inputs, scratch, pipeline->scores);

    decision->label = 0;
    for (uint16_t i = 1; i < table->class_count; i++) {
        if (pipeline->scores[i] > pipeline->scores[decision->label])
            decision->label = i;
    }
}

bool vb_pipeline_next(vb_pipeline *pipeline, vb_block *block, vb_decision *decision)
{
    const vb_table *table = pipeline->table;
    *decision = (vb_decision){0, 0, 0, pipeline->features, pipeline->scores};
    if (!table->front_end->next(pipeline->state, table, block, pipeline->features, decision))
        return false;
    if (table->classifier != NULL)
        score(pipeline, pipeline->features, decision);
    return true;
}

void vb_pipeline_classify(vb_pipeline *pipeline, const int32_t *features, vb_decision *decision)
{
    *decision = (vb_decision){0, 0, 0, features, pipeline->scores};
    score(pipeline, features, decision);
}

vb_error vb_pipeline_self_test(vb_pipeline *pipeline)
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
