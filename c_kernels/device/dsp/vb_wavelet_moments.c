#include "vb_wavelet_moments.h"

enum { KNOTS = 21, LOWEST_SHAPE = -2 * 256, SHAPE_STEP = 64 };

int32_t vb_wavelet_moments_log_mean(const vb_wavelet_moments *moments, uint32_t count)
{
    return vb_log2_u64(vb_sum64_get(moments->magnitudes) + count) - vb_log2(count);
}

int32_t vb_wavelet_moments_log_rms(const vb_wavelet_moments *moments, uint32_t count)
{
    uint64_t squares =
        vb_sum64_get(moments->squares) + 2 * vb_sum64_get(moments->magnitudes) + count;
    return vb_round(vb_log2_u64(squares) - vb_log2(count), 1);
}

void vb_wavelet_moments_fit(const vb_wavelet_moments *moments, uint32_t count, int32_t *log_alpha,
                            int32_t *log_beta)
{
    /* For log2(beta) = -2, -1.75, ... 3, with G the gamma function, in Q8:
     * log2(G(1/beta) G(3/beta) / G(2/beta)^2), which is that of E[x^2] / E[|x|]^2, and
     * log2(G(1/beta) / G(2/beta)), which is that of alpha / E[|x|]. */
    static const int16_t spreads[KNOTS] = {829, 706, 603, 517, 445, 384, 333, 291, 256, 227, 203,
                                           183, 167, 154, 143, 135, 128, 123, 119, 116, 113};
    static const int16_t scales[KNOTS] = {-2487, -1854, -1356, -966, -662, -426, -244,
                                          -105,  0,     79,    138,  181,  211,  233,
                                          248,   258,   264,   268,  270,  270,  270};

    const int32_t log_mean_abs = vb_wavelet_moments_log_mean(moments, count);
    const int32_t spread = vb_clamp(2 * (vb_wavelet_moments_log_rms(moments, count) - log_mean_abs),
                                    spreads[KNOTS - 1], spreads[0]);
    int32_t i = 0;
    while (spreads[i + 1] > spread)
        i++;
    int32_t fraction =
        vb_ratio((uint32_t)(spreads[i] - spread), (uint32_t)(spreads[i] - spreads[i + 1]), 8);
    *log_beta = LOWEST_SHAPE + SHAPE_STEP * i + vb_mul_q8(SHAPE_STEP, fraction);
    *log_alpha = log_mean_abs + scales[i] + vb_mul_q8(scales[i + 1] - scales[i], fraction);
}
