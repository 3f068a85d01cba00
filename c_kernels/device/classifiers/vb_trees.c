/* Ensembles of decision trees. A class's score is its bias, plus what each tree's leaf gives it.
 *
 * A tree is a string of records, which is walked from its first byte and only ever forward. Most
 * splits take three bytes, because they test a window: one input, less a base, held to 0..255.
 * docs/table-format.md lists the records. */
#include "vb_math.h"
#include "vb_stages.h"

/* A record's first byte. Below LONG_SPLIT it is the window of a short split. */
enum {
    LONG_SPLIT = 125, /* u16 input, i16 threshold, link */
    JUMP = 126,       /* u24 bytes to skip */
    MORE = 127,       /* an ADD follows, after which the leaf goes on */
    ADD = 128,        /* plus the class; i16 value */
    VOTE = 192,       /* plus the class, which gets VOTE_VALUE */
    VOTE_VALUE = 32767,
    MOST_TREES = 16384
};
enum { SHORT_SPLIT_SIZE = 3, LONG_SPLIT_SIZE = 6, JUMP_SIZE = 4, ADD_SIZE = 3 };

typedef struct {
    uint16_t input;
    int16_t base;
} window;

/* A bias for each class, each tree's size in bytes, the windows and the trees follow. */
typedef struct {
    uint16_t tree_count;
    uint8_t window_count;
    uint8_t reserved;
    int32_t biases[];
} header;

typedef struct {
    const header *header;
    const uint32_t *sizes;
    const window *windows;
    const uint8_t *trees;
} view;

static view view_of(const vb_table *table)
{
    view parts = {table->parameters, NULL, NULL, NULL};
    parts.sizes = (const uint32_t *)(parts.header->biases + table->class_count);
    parts.windows = (const window *)(parts.sizes + parts.header->tree_count);
    parts.trees = (const uint8_t *)(parts.windows + parts.header->window_count);
    return parts;
}

static uint32_t read_u16(const uint8_t *bytes) { return bytes[0] | (uint32_t)bytes[1] << 8; }

static int32_t read_i16(const uint8_t *bytes)
{
    return (int32_t)(read_u16(bytes) ^ 0x8000) - 0x8000;
}

static uint32_t read_u24(const uint8_t *bytes)
{
    return read_u16(bytes) | (uint32_t)bytes[2] << 16;
}

/* ---- Checking ---- */

VB_COLD static size_t record_size(unsigned kind)
{
    return kind < LONG_SPLIT    ? SHORT_SPLIT_SIZE
           : kind == LONG_SPLIT ? LONG_SPLIT_SIZE
           : kind == JUMP       ? JUMP_SIZE
           : kind == MORE       ? 1 + ADD_SIZE
           : kind < VOTE        ? ADD_SIZE
                                : 1;
}

/* Whether a record starts `skip` bytes after the one at `from`, within a tree of `size` bytes. */
VB_COLD static bool lands_on_a_record(const uint8_t *tree, size_t size, size_t from, size_t skip)
{
    if (skip >= size - from)
        return false;
    size_t at = from;
    while (at < from + skip)
        at += record_size(tree[at]);
    return at == from + skip;
}

VB_COLD static bool is_sound_tree(const vb_table *table, const uint8_t *tree, size_t size)
{
    const unsigned classes = table->class_count;
    const unsigned windows = ((const header *)table->parameters)->window_count;
    unsigned kind = MORE;
    for (size_t at = 0, next; at < size; at = next) {
        kind = tree[at];
        next = at + record_size(kind);
        if (next > size)
            return false;
        const unsigned link = tree[next - 1];
        bool sound;
        if (kind <= LONG_SPLIT) {
            sound = kind == LONG_SPLIT ? read_u16(tree + at + 1) < table->scaler->input_count
                                       : kind < windows;
            sound &=
                link >= VOTE ? link - VOTE < classes : lands_on_a_record(tree, size, next, link);
        } else if (kind == JUMP) {
            sound = lands_on_a_record(tree, size, next, read_u24(tree + at + 1));
        } else if (kind == MORE) {
            /* The classes of one leaf rise, so a tree adds to each score at most once. */
            const unsigned own = tree[at + 1] - (unsigned)ADD;
            const size_t following = next + (next < size && tree[next] == MORE);
            sound = own < classes && following < size && tree[following] < VOTE &&
                    tree[following] > tree[at + 1];
        } else {
            sound = (kind - ADD) % (VOTE - ADD) < classes;
        }
        if (!sound)
            return false;
    }
    return kind >= ADD; /* the last record ends the walk */
}

VB_COLD static vb_error check(const vb_table *table, size_t size, uint32_t *scratch_size)
{
    const header *head = table->parameters;
    if (size < sizeof *head || head->tree_count > MOST_TREES || head->window_count > LONG_SPLIT)
        return VB_ERR_MALFORMED;
    size_t used = sizeof *head + 4u * (table->class_count + head->tree_count + head->window_count);
    if (size < used)
        return VB_ERR_MALFORMED;

    const view parts = view_of(table);
    for (size_t i = 0; i < head->window_count; i++) {
        if (parts.windows[i].input >= table->scaler->input_count)
            return VB_ERR_MALFORMED;
    }
    const uint8_t *tree = parts.trees;
    for (size_t i = 0; i < head->tree_count; tree += parts.sizes[i++]) {
        if (parts.sizes[i] > size - used || !is_sound_tree(table, tree, parts.sizes[i]))
            return VB_ERR_MALFORMED;
        used += parts.sizes[i];
    }
    const int32_t room = INT32_MAX - head->tree_count * (VOTE_VALUE + 1);
    for (size_t i = 0; i < table->class_count; i++) {
        if (head->biases[i] > room || head->biases[i] < -room)
            return VB_ERR_OVERFLOW;
    }
    *scratch_size = (head->window_count + 3u) & ~3u;
    return size - used < 4 ? VB_OK : VB_ERR_MALFORMED;
}

/* ---- Scoring ---- */

/* A split goes on to the next record, unless its input is over the threshold. Then it follows its
 * link, which is a VOTE or the bytes to skip. */
static inline void walk(const uint8_t *at, const uint8_t *windows, const int16_t *inputs,
                        int32_t *scores)
{
    for (;;) {
        unsigned kind = at[0];
        if (kind < LONG_SPLIT) {
            at += SHORT_SPLIT_SIZE;
            if (windows[kind] <= at[-2])
                continue;
        } else if (kind >= VOTE) {
            scores[kind - VOTE] += VOTE_VALUE;
            return;
        } else if (kind == LONG_SPLIT) {
            at += LONG_SPLIT_SIZE;
            if (inputs[read_u16(at - 5)] <= read_i16(at - 3))
                continue;
        } else if (kind == JUMP) {
            at += JUMP_SIZE + read_u24(at + 1);
            continue;
        } else {
            at += kind == MORE;
            scores[at[0] - ADD] += read_i16(at + 1);
            if (kind != MORE)
                return;
            at += ADD_SIZE;
            continue;
        }
        const unsigned link = at[-1];
        if (link >= VOTE) {
            scores[link - VOTE] += VOTE_VALUE;
            return;
        }
        at += link;
    }
}

VB_NOINLINE static void walk_all(const view *parts, const uint8_t *windows, const int16_t *inputs,
                                 int32_t *scores)
{
    const uint8_t *tree = parts->trees;
    for (const uint32_t *size = parts->sizes; size != (const uint32_t *)parts->windows; size++) {
        walk(tree, windows, inputs, scores);
        tree += *size;
    }
}

static void score(const vb_table *table, const int16_t *inputs, void *scratch, int32_t *scores)
{
    const view parts = view_of(table);
    uint8_t *value = scratch;
    for (const window *each = parts.windows; each != (const window *)parts.trees; each++)
        *value++ = (uint8_t)vb_clamp(inputs[each->input] - each->base, 0, UINT8_MAX);
    for (size_t i = 0; i < table->class_count; i++)
        scores[i] = parts.header->biases[i];
    walk_all(&parts, scratch, inputs, scores);
}

const vb_classifier vb_trees_classifier = {VB_CLASSIFIER_TREES, check, score};
