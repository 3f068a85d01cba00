/* The front end of the `assr` task: one feature vector for each hop of a sliding window of sweeps,
 * timed at the window's start. train/features/assr_reference.py is the same in floating point.
 *
 * A sweep is one period of the stimulus. When it ends it is weighed by its noise, and added to the
 * sums of its hop; a window is the sum of its hops, so only one sweep is ever held. */
#include "vb_biquad.h"
#include "vb_response.h"
#include "vb_sine.h"
#include "vb_stages.h"
#include "vb_streams.h"

enum {
    BLOCK_SWEEPS = 10,
    FULL_WEIGHT = 128,
    MEASURES = 3,    /* amplitude in nV, coherence in Q12, and log2 of the SNR in Q8 */
    MOST_PROBES = 40 /* that a sweep of the usual length may take */
};

typedef struct {
    uint32_t steps[VB_ASSR_MAX_RATES]; /* 2^32ths of a turn in a frame; the first sets the sweeps */
    uint16_t length;                   /* of a sweep, in whole frames */
    uint16_t hop;                      /* sweeps */
    uint16_t reject;                   /* counts: a sweep that passes this is left out */
    uint16_t evidence;                 /* that makes a response present */
    uint8_t hops;                      /* in a window */
    uint8_t rate_count;
    uint8_t stride; /* frames from one probe of the amplitudes and the noise to the next */
    uint8_t options;
    vb_biquad sections[];
} settings;

typedef struct {
    vb_biquad_state filter[VB_ASSR_MAX_SECTIONS + 1];
    int32_t held;  /* the last sample, less the first */
    int32_t first; /* sample; taken off, so that an offset does not ring */
    bool started;
    bool spoilt;                                /* this sweep had a missing or too large sample */
    vb_wide power, sweep[VB_ASSR_MAX_RATES][2]; /* of this sweep's probes */
    int32_t block[VB_ASSR_MAX_RATES][2];
    int32_t block_weight;
    uint32_t recent_power, usual_power; /* counts squared */
} channel;

/* One channel's sums over a hop. With VB_ASSR_SWEEPS its weighted sweep follows, in Q4. */
typedef struct {
    uint32_t start_ms;
    int32_t weight;       /* of its sweeps */
    int32_t probe_weight; /* of its probes */
    int32_t sweeps;       /* that were not left out */
    vb_response responses[VB_ASSR_MAX_RATES];
    int32_t sweep[];
} hop_sums;

/* Then come each channel's current sweep, in Q8, and the hop_sums of each hop and channel. */
typedef struct {
    vb_clock clock; /* at the start of this sweep */
    uint32_t phases[VB_ASSR_MAX_RATES];
    uint16_t frames, probes; /* of this sweep */
    uint16_t sweeps;         /* of this hop */
    uint8_t until_probe, hop, hops_done;
    uint8_t width, section_count;
    bool locked, trigger_high;
    channel channels[2];
    int32_t words[];
} assr;

static size_t width_of(const vb_table *table)
{
    const unsigned options = ((const settings *)table->settings)->options;
    return options & VB_ASSR_FUSED ? 1u : table->channel_count - (options & VB_ASSR_TRIGGERED);
}

static size_t hop_words(const settings *chosen)
{
    return sizeof(hop_sums) / 4 + (chosen->options & VB_ASSR_SWEEPS ? chosen->length : 0u);
}

static hop_sums *sums_of(assr *self, const settings *chosen, size_t hop, size_t index)
{
    return (hop_sums *)(self->words + self->width * chosen->length +
                        (hop * self->width + index) * hop_words(chosen));
}

static vb_error check(const vb_table *table, size_t size, uint32_t *state_size)
{
    const settings *chosen = table->settings;
    if (size != sizeof *chosen + VB_ASSR_MAX_SECTIONS * sizeof(vb_biquad))
        return VB_ERR_MALFORMED;
    const size_t leads = table->channel_count - (chosen->options & VB_ASSR_TRIGGERED),
                 width = width_of(table);
    const size_t each =
        chosen->options & VB_ASSR_SWEEPS ? chosen->length : MEASURES * chosen->rate_count;
    if (leads < 1 || leads > 2 || (chosen->options & VB_ASSR_FUSED && leads != 2) ||
        chosen->options >= 2 * VB_ASSR_PLAIN || chosen->length < 2 ||
        chosen->length > VB_ASSR_MAX_LENGTH || chosen->length > MOST_PROBES * chosen->stride ||
        chosen->hop < 1 || chosen->hop > VB_ASSR_MAX_HOP || chosen->hops < 1 ||
        chosen->hops > VB_ASSR_MAX_HOPS || chosen->rate_count < 1 ||
        chosen->rate_count > VB_ASSR_MAX_RATES || chosen->reject > INT16_MAX ||
        table->rate_millihertz < 1000 || table->rate_millihertz > INT32_MAX ||
        table->scale_nanovolts > UINT16_MAX / 4 || table->feature_count != width * each)
        return VB_ERR_MALFORMED;
    *state_size =
        (uint32_t)(sizeof(assr) + 4 * width * (chosen->length + chosen->hops * hop_words(chosen)));
    return VB_OK;
}

static vb_error init(void *state, const vb_table *table, vb_source source)
{
    const settings *chosen = table->settings;
    assr *self = state;
    self->width = (uint8_t)width_of(table);
    self->locked = !(chosen->options & VB_ASSR_TRIGGERED);
    while (self->section_count < VB_ASSR_MAX_SECTIONS &&
           chosen->sections[self->section_count].b0 != 0)
        self->section_count++;
    return source == VB_SOURCE_SIGNAL ? VB_OK : VB_ERR_SOURCE;
}

/* ---- Each frame ---- */

/* The sample less the channel's first, in Q12; a missing one repeats the last. */
static int32_t read_sample(channel *lead, int32_t sample, bool *spoilt)
{
    if (sample == VB_MISSING) {
        *spoilt = true;
    } else {
        lead->first = lead->started ? lead->first : sample;
        lead->started = true;
        lead->held = (sample - lead->first) * (1 << VB_BIQUAD_BITS);
    }
    return lead->held;
}

static void probe(assr *self, const settings *chosen, channel *lead, int32_t value)
{
    vb_wide_add(&lead->power, (int64_t)value * value);
    for (size_t r = 0; r < chosen->rate_count; r++) {
        const uint32_t phase = (self->phases[r] + (1u << 22)) >> 23;
        vb_wide_add(&lead->sweep[r][0], (int64_t)value * vb_cosine(phase));
        vb_wide_add(&lead->sweep[r][1], (int64_t)value * vb_sine(phase));
    }
}

static void add_frame(assr *self, const settings *chosen, const int16_t *frame)
{
    const bool is_probe = self->until_probe == 0;
    const int32_t limit = chosen->reject * 256;
    for (size_t i = 0; i < self->width; i++) {
        channel *lead = &self->channels[i];
        int32_t value = read_sample(lead, frame[i], &lead->spoilt);
        if (chosen->options & VB_ASSR_FUSED)
            value = (value + read_sample(&self->channels[1], frame[1], &lead->spoilt)) / 2;
        value = vb_biquad_run(chosen->sections, self->section_count, lead->filter, value);
        if (value > limit || value < -limit) {
            lead->spoilt = true;
            value = value < 0 ? -limit : limit;
        }
        if (self->frames < chosen->length)
            self->words[i * chosen->length + self->frames] = value;
        if (is_probe)
            probe(self, chosen, lead, value);
    }
    self->frames++;
    self->probes = (uint16_t)(self->probes + is_probe);
    self->until_probe = (uint8_t)((is_probe ? chosen->stride : self->until_probe) - 1);
    for (size_t r = 0; r < chosen->rate_count; r++)
        self->phases[r] += chosen->steps[r];
}

/* ---- Each sweep ---- */

/* The inverse of the recent noise power, but no more than at twice the usual power. One sweep holds
 * so few independent values that its own inverse variance would shrink the response with it. */
static int32_t weigh(channel *lead, uint32_t probes)
{
    const uint32_t power = (uint32_t)(vb_wide_get(lead->power) / (probes | !probes) >> 16) + 1;
    if (lead->usual_power == 0)
        lead->usual_power = lead->recent_power = power;
    lead->recent_power = (uint32_t)vb_follow((int32_t)lead->recent_power, (int32_t)power, 2);
    const uint32_t ceiling = 2 * lead->usual_power;
    const uint32_t tamed = lead->recent_power < ceiling ? lead->recent_power : ceiling + 32;
    lead->usual_power = (uint32_t)vb_follow((int32_t)lead->usual_power, (int32_t)tamed, 6);
    return lead->recent_power <= ceiling ? FULL_WEIGHT : vb_ratio(ceiling, lead->recent_power, 7);
}

static void add_sweep(assr *self, const settings *chosen, size_t index, bool whole)
{
    channel *lead = &self->channels[index];
    hop_sums *sums = sums_of(self, chosen, self->hop, index);
    int32_t weight = weigh(lead, self->probes);
    weight = !whole || lead->spoilt ? 0 : chosen->options & VB_ASSR_PLAIN ? FULL_WEIGHT : weight;
    sums->sweeps += weight != 0;
    sums->weight += weight;
    sums->probe_weight += weight * self->probes;
    lead->block_weight += weight;

    /* A sweep that is a frame short repeats its last. */
    const int32_t *sweep = self->words + index * chosen->length;
    for (int32_t i = 0; weight != 0 && chosen->options & VB_ASSR_SWEEPS && i < chosen->length; i++)
        sums->sweep[i] += vb_round(sweep[vb_min(i, self->frames - 1)] * weight, 11);

    const bool ends_block =
        (self->sweeps + 1) % BLOCK_SWEEPS == 0 || self->sweeps + 1 == chosen->hop;
    for (size_t r = 0; r < chosen->rate_count; r++) {
        int32_t *block = lead->block[r];
        for (size_t part = 0; part < 2; part++)
            block[part] +=
                (int32_t)vb_round64((int64_t)vb_wide_get(lead->sweep[r][part]) * weight, 26);
        if (ends_block && lead->block_weight != 0)
            vb_response_add(&sums->responses[r], block[0], block[1]);
    }
    if (ends_block) {
        vb_zero(lead->block, sizeof lead->block);
        lead->block_weight = 0;
    }
    vb_zero(lead->sweep, sizeof lead->sweep);
    lead->power = (vb_wide){0, 0};
    lead->spoilt = false;
}

/* ---- Each hop ---- */

/* A sum in Q4 counts, over a weight in Q7, in nanovolts. */
static int32_t nanovolts(const vb_table *table, int64_t sum, int32_t weight)
{
    return weight != 0 ? (int32_t)(sum * 8 * table->scale_nanovolts / weight) : 0;
}

static int32_t *measure(assr *self, const vb_table *table, size_t index, int32_t *features,
                        vb_decision *decision)
{
    const settings *chosen = table->settings;
    const bool gives_sweep = chosen->options & VB_ASSR_SWEEPS;
    int32_t weight = 0, probe_weight = 0, sweeps = 0;
    for (size_t hop = 0; hop < chosen->hops; hop++) {
        const hop_sums *sums = sums_of(self, chosen, hop, index);
        weight += sums->weight;
        probe_weight += sums->probe_weight;
        sweeps += sums->sweeps;
    }
    if (4 * sweeps < chosen->hops * chosen->hop)
        decision->flags |= VB_FLAG_UNSCORED;

    for (size_t i = 0; gives_sweep && i < chosen->length; i++) {
        int64_t sum = 0;
        for (size_t hop = 0; hop < chosen->hops; hop++)
            sum += sums_of(self, chosen, hop, index)->sweep[i];
        *features++ = nanovolts(table, sum, weight);
    }
    for (size_t r = 0; r < chosen->rate_count; r++) {
        vb_response window;
        vb_zero(&window, sizeof window);
        for (size_t hop = 0; hop < chosen->hops; hop++)
            vb_response_merge(&window, &sums_of(self, chosen, hop, index)->responses[r]);
        const vb_verdict verdict = vb_response_judge(&window);
        if (verdict.evidence >= chosen->evidence)
            decision->flags |= VB_FLAG_RESPONSE;
        if (!gives_sweep) {
            *features++ = nanovolts(table, 2 * (int64_t)verdict.size, probe_weight);
            *features++ = verdict.coherence;
            *features++ = verdict.snr;
        }
    }
    return features;
}

/* Returns true if that completed a window. */
static bool end_sweep(assr *self, const vb_table *table, bool whole, int32_t *features,
                      vb_decision *decision)
{
    const settings *chosen = table->settings;
    whole &= !(chosen->options & VB_ASSR_DROP_ODD) || self->frames == chosen->length;
    for (size_t i = 0; i < self->width; i++)
        add_sweep(self, chosen, i, whole);
    vb_clock_advance(&self->clock, self->frames, table->rate_millihertz);
    self->frames = self->probes = 0;
    if (++self->sweeps < chosen->hop)
        return false;

    self->sweeps = 0;
    self->hop = (uint8_t)((self->hop + 1u) % chosen->hops);
    self->hops_done = (uint8_t)vb_min(self->hops_done + 1, chosen->hops);
    const bool ready = self->hops_done == chosen->hops;
    for (size_t i = 0; ready && i < self->width; i++)
        features = measure(self, table, i, features, decision);

    hop_sums *oldest = sums_of(self, chosen, self->hop, 0);
    decision->time_ms = oldest->start_ms;
    vb_zero(oldest, 4 * self->width * hop_words(chosen));
    oldest->start_ms = self->clock.ms;
    return ready;
}

static bool next(void *state, const vb_table *table, vb_block *block, int32_t *features,
                 vb_decision *decision)
{
    const settings *chosen = table->settings;
    assr *self = state;
    const int32_t slack = chosen->length / 4 + 1;
    bool ready = false;
    for (; block->count != 0 && !ready; block->count--, block->frames += table->channel_count) {
        bool starts = self->phases[0] < chosen->steps[0];
        if (chosen->options & VB_ASSR_TRIGGERED) {
            /* An edge that comes too soon is a bounce. */
            const bool high = block->frames[table->channel_count - 1] > 0;
            starts = high && !self->trigger_high &&
                     (!self->locked || self->frames >= chosen->length - slack);
            self->trigger_high = high;
        }
        /* Without a trigger, time goes on in sweeps that are left out. */
        const bool overdue = self->frames > chosen->length + (self->locked ? slack : -1);
        if ((starts || overdue) && self->frames != 0)
            ready = end_sweep(self, table, starts && self->locked, features, decision);
        if (starts || overdue)
            self->locked = starts;
        if (starts && chosen->options & VB_ASSR_TRIGGERED)
            vb_zero(self->phases, sizeof self->phases);
        add_frame(self, chosen, block->frames);
    }
    return ready;
}

const vb_front_end vb_assr_front_end = {VB_FRONT_END_ASSR, check, init, next};
