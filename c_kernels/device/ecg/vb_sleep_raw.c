#include "vb_sleep_raw.h"

#include "vb_sine.h"

enum { FOURTH_SHIFT = 12 };

/* ---- Each segment ---- */

static void add_moments(vb_sleep_raw_sums *sums, const int16_t *x)
{
    if (sums->count == 0)
        sums->first = x[0];
    for (const int16_t *end = x + VB_SLEEP_RAW_SEGMENT; x != end; x++, sums->count++) {
        const int64_t square = x[0] * x[0];
        sums->sum += x[0];
        sums->max_excursion = vb_max(sums->max_excursion, vb_abs(x[0] - sums->first));
        vb_sum64_add(&sums->squares, square);
        vb_sum64_add(&sums->fourths, vb_round64(square * square, FOURTH_SHIFT));
        for (int32_t lag = vb_min((int32_t)sums->count, VB_SLEEP_RAW_LAGS); lag != 0; lag--)
            sums->lengths[lag - 1] += (uint32_t)vb_abs(x[0] - x[-lag]);

        const int64_t slope = x[0] - x[-1], last_slope = x[-1] - x[-2];
        if (sums->count >= 1)
            vb_sum64_add(&sums->slope_squares, slope * slope);
        if (sums->count >= 2) {
            vb_sum64_add(&sums->curvature_squares, (slope - last_slope) * (slope - last_slope));
            vb_sum64_add(&sums->nonlinear, (int64_t)(x[-1] * x[-1]) - x[0] * x[-2]);
            sums->turns += (slope < 0) != (last_slope < 0);
        }
    }
}

/* The squares left in the running sum of `count` samples, after taking out the best line. */
static int64_t residual(const int16_t *x, int32_t count)
{
    int64_t sum = 0, squares = 0, trend = 0;
    int32_t profile = 0;
    for (int32_t i = 0; i < count; i++) {
        profile += x[i];
        sum += profile;
        squares += (int64_t)profile * profile;
        trend += (int64_t)profile * (2 * i + 1 - count);
    }
    const int32_t norm = count * (count * count - 1) / 3;
    return squares - sum * sum / count - trend / norm * trend - trend % norm * trend / norm;
}

/* A radix-2 FFT of the windowed segment, in Q4; values stay under 2^27. */
static void fft(vb_sleep_raw *raw, const int16_t *x)
{
    int32_t *real = raw->real, *imaginary = raw->imaginary;
    for (uint32_t i = 0; i < VB_SLEEP_RAW_SEGMENT; i++) {
        uint32_t reversed = 0;
        for (uint32_t bit = 1; bit < VB_SLEEP_RAW_SEGMENT; bit <<= 1)
            reversed = reversed << 1 | ((i & bit) != 0);
        real[reversed] = vb_round(x[i] * vb_hann(i * (VB_SINE_PERIOD / VB_SLEEP_RAW_SEGMENT)), 11);
        imaginary[reversed] = 0;
    }
    for (uint32_t half = 1; half < VB_SLEEP_RAW_SEGMENT; half <<= 1) {
        for (uint32_t k = 0; k < half; k++) {
            const int64_t c = vb_cosine(k * VB_SINE_PERIOD / 2 / half),
                          s = vb_sine(k * VB_SINE_PERIOD / 2 / half);
            for (uint32_t a = k, b = k + half; a < VB_SLEEP_RAW_SEGMENT;
                 a += 2 * half, b += 2 * half) {
                int32_t re = (int32_t)vb_round64(real[b] * c + imaginary[b] * s, 15);
                int32_t im = (int32_t)vb_round64(imaginary[b] * c - real[b] * s, 15);
                real[b] = real[a] - re;
                imaginary[b] = imaginary[a] - im;
                real[a] += re;
                imaginary[a] += im;
            }
        }
    }
}

static void add_segment(vb_sleep_raw *raw)
{
    const int16_t *x = raw->samples + VB_SLEEP_RAW_LAGS;
    add_moments(&raw->sums, x);
    for (int32_t scale = 0; scale < VB_SLEEP_RAW_SCALES; scale++) {
        for (int32_t start = 0; start < VB_SLEEP_RAW_SEGMENT; start += 4 << scale)
            vb_sum64_add(&raw->sums.residuals[scale], residual(x + start, 4 << scale));
    }
    fft(raw, x);
    for (size_t bin = 0; bin < VB_SLEEP_RAW_BINS; bin++) {
        const int64_t real = raw->real[bin], imaginary = raw->imaginary[bin];
        const bool folded = bin != 0 && bin != VB_SLEEP_RAW_BINS - 1;
        vb_sum64_add(&raw->sums.powers[bin], (real * real + imaginary * imaginary) << folded);
    }
    for (size_t i = 0; i < VB_SLEEP_RAW_LAGS; i++)
        raw->samples[i] = raw->samples[VB_SLEEP_RAW_SEGMENT + i];
    raw->filled = 0;
}

void vb_sleep_raw_push(vb_sleep_raw *raw, const int16_t *samples, size_t count, unsigned shift)
{
    for (size_t i = 0; i < count; i++) {
        if (samples[i] != VB_MISSING) {
            raw->held = samples[i] * 256;
            raw->baseline = raw->started ? raw->baseline : raw->held;
            raw->started = true;
        }
        int32_t value = vb_clamp(vb_round(raw->held - raw->baseline, 8), -INT16_MAX, INT16_MAX);
        raw->baseline = vb_ema(raw->baseline, raw->held, shift);
        raw->samples[VB_SLEEP_RAW_LAGS + raw->filled++] = (int16_t)value;
        if (raw->filled == VB_SLEEP_RAW_SEGMENT)
            add_segment(raw);
    }
}

/* ---- The epoch ---- */

static int32_t log_of(vb_sum64 sum)
{
    return (int64_t)vb_sum64_get(sum) > 0 ? vb_log2_u64(vb_sum64_get(sum)) : 0;
}

/* a / b in Q`bits`, for either sign of a, and b held above 0. */
static int32_t signed_ratio(int32_t a, int32_t b, unsigned bits)
{
    int32_t magnitude = vb_ratio((uint32_t)vb_abs(a), (uint32_t)vb_max(b, 1), bits);
    return a < 0 ? -magnitude : magnitude;
}

/* Powers are in counts squared a bin: over the segments, Q8, and the window's 3/8 * 256^2. */
static void measure_spectrum(const vb_sleep_raw_sums *sums, int32_t *features)
{
    const int32_t unit = vb_log2(sums->count / VB_SLEEP_RAW_SEGMENT * 3) + 21 * 256;
    int16_t sorted[VB_SLEEP_RAW_BINS];
    uint64_t total = 0;
    size_t peak = 0;
    for (size_t bin = 0; bin < VB_SLEEP_RAW_BINS; bin++) {
        vb_insert_sorted(sorted, bin, (int16_t)log_of(sums->powers[bin]));
        total += vb_sum64_get(sums->powers[bin]);
        peak = vb_sum64_get(sums->powers[bin]) > vb_sum64_get(sums->powers[peak]) ? bin : peak;
    }
    const int32_t log_total = vb_log2_u64(total), log_bins = vb_log2(VB_SLEEP_RAW_BINS);
    int32_t entropy = 0; /* bits, Q24 */
    for (size_t bin = 0; bin < VB_SLEEP_RAW_BINS; bin++) {
        int32_t share = (int32_t)(vb_sum64_get(sums->powers[bin]) / ((total >> 16) + 1));
        entropy += share * (log_total - log_of(sums->powers[bin]));
    }
    features[VB_SLEEP_RAW_PEAK_POWER] = sorted[VB_SLEEP_RAW_BINS - 1] - unit;
    features[VB_SLEEP_RAW_PEAK_FREQUENCY] = (int32_t)peak;
    features[VB_SLEEP_RAW_MEAN_POWER] = log_total - log_bins - unit;
    features[VB_SLEEP_RAW_MEDIAN_POWER] = sorted[VB_SLEEP_RAW_BINS / 2] - unit;
    features[VB_SLEEP_RAW_SPECTRAL_ENTROPY] = entropy / log_bins / 16;
}

/* Detrended fluctuation and Higuchi's dimension: each is the slope of a log-log line. */
static void measure_scaling(const vb_sleep_raw_sums *sums, int32_t *features)
{
    int32_t trend = 0;
    for (int32_t scale = 0; scale < VB_SLEEP_RAW_SCALES; scale++)
        trend += (scale - VB_SLEEP_RAW_SCALES / 2) * log_of(sums->residuals[scale]);
    features[VB_SLEEP_RAW_DFA] =
        signed_ratio(trend, 2 * 28 * 256, 12); /* 28 is the sum of (scale - 3)^2 */

    int32_t mean = 0, spread = 0;
    trend = 0;
    for (uint32_t lag = 1; lag <= VB_SLEEP_RAW_LAGS; lag++)
        mean += vb_log2(lag);
    for (uint32_t lag = 1; lag <= VB_SLEEP_RAW_LAGS; lag++) {
        int32_t offset = VB_SLEEP_RAW_LAGS * vb_log2(lag) - mean;
        trend += offset * (vb_log2(sums->lengths[lag - 1]) - vb_log2(sums->count - lag));
        spread += offset * vb_log2(lag);
    }
    features[VB_SLEEP_RAW_HIGUCHI] = (2 << 12) - signed_ratio(trend, spread, 12);
}

void vb_sleep_raw_close(vb_sleep_raw *raw, int32_t features[VB_SLEEP_RAW_FEATURES])
{
    vb_sleep_raw_sums *sums = &raw->sums;
    const int32_t log_count = vb_log2(sums->count), log_length = vb_log2(sums->lengths[0]);
    features[VB_SLEEP_RAW_ENERGY] = log_of(sums->squares) - log_count;
    features[VB_SLEEP_RAW_FOURTH_POWER] = log_of(sums->fourths) + FOURTH_SHIFT * 256 - log_count;
    features[VB_SLEEP_RAW_CURVE_LENGTH] = log_length - log_count;
    features[VB_SLEEP_RAW_NONLINEAR_ENERGY] = log_of(sums->nonlinear) - log_count;
    measure_spectrum(sums, features);
    measure_scaling(sums, features);
    features[VB_SLEEP_RAW_KATZ] = signed_ratio(
        log_count, log_count + vb_log2((uint32_t)sums->max_excursion) - log_length, 12);

    vb_sum64_add(&sums->squares, -((int64_t)sums->sum * sums->sum / sums->count));
    const int32_t mobility = log_of(sums->slope_squares) - log_of(sums->squares);
    const int32_t slope_mobility = log_of(sums->curvature_squares) - log_of(sums->slope_squares);
    features[VB_SLEEP_RAW_MOBILITY] = vb_round(mobility, 1);
    features[VB_SLEEP_RAW_COMPLEXITY] = vb_round(slope_mobility - mobility, 1);
    const int32_t roughness = vb_log2(5 * sums->count + 2 * sums->turns) - vb_log2(5 * sums->count);
    features[VB_SLEEP_RAW_PETROSIAN] = signed_ratio(log_count, log_count - roughness, 16);

    vb_zero(sums, sizeof *sums);
    raw->filled = 0;
}
