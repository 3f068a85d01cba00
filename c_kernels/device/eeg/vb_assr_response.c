#include "vb_assr_response.h"

/* To 14 bits. */
static uint64_t magnitude(int64_t real, int64_t imaginary)
{
    uint64_t a = (uint64_t)(real < 0 ? -real : real),
             b = (uint64_t)(imaginary < 0 ? -imaginary : imaginary);
    unsigned dropped = 0;
    for (; (a | b) >> 15 != 0; a >>= 1, b >>= 1)
        dropped++;
    return (uint64_t)vb_sqrt((uint32_t)(a * a + b * b)) << dropped;
}

static int32_t direction(int32_t part, uint64_t length)
{
    int32_t size = vb_ratio((uint32_t)vb_abs(part), (uint32_t)length, 12);
    return part < 0 ? -size : size;
}

void vb_assr_response_add(vb_assr_response *sums, int32_t real, int32_t imaginary)
{
    const uint64_t length = magnitude(real, imaginary);
    vb_wide_add(&sums->real, real);
    vb_wide_add(&sums->imaginary, imaginary);
    vb_wide_add(&sums->energy,
                vb_round64((int64_t)real * real + (int64_t)imaginary * imaginary, 8));
    sums->unit_real += direction(real, length);
    sums->unit_imaginary += direction(imaginary, length);
    sums->count++;
}

void vb_assr_response_merge(vb_assr_response *sums, const vb_assr_response *more)
{
    vb_wide_add(&sums->real, (int64_t)vb_wide_get(more->real));
    vb_wide_add(&sums->imaginary, (int64_t)vb_wide_get(more->imaginary));
    vb_wide_add(&sums->energy, (int64_t)vb_wide_get(more->energy));
    sums->unit_real += more->unit_real;
    sums->unit_imaginary += more->unit_imaginary;
    sums->count += more->count;
}

vb_verdict vb_assr_response_judge(const vb_assr_response *sums)
{
    const uint32_t count = (uint32_t)vb_max(sums->count, 1);
    vb_verdict verdict;
    verdict.size =
        magnitude((int64_t)vb_wide_get(sums->real), (int64_t)vb_wide_get(sums->imaginary));
    verdict.coherence = (int32_t)(magnitude(sums->unit_real, sums->unit_imaginary) / count);

    /* The share of the blocks' energy that their mean holds, Q15. */
    const uint64_t mean = verdict.size / count, energy = vb_wide_get(sums->energy) + 1;
    uint64_t held = (mean * mean >> 8) * count, all = energy;
    for (; (held | all) >> 31 != 0; held >>= 1)
        all >>= 1;
    const int32_t share = vb_min(vb_ratio((uint32_t)held, (uint32_t)all, 15), (1 << 15) - 1);

    /* Noise alone passes that share with a chance of (1 - share)^(count - 1). Two terms of the
     * logarithm's series understate the evidence, and so keep the test on the safe side. */
    const int32_t freedom = (int32_t)count - 1;
    verdict.evidence = vb_round(freedom * (share + (share * share >> 16)), 7);
    verdict.snr = vb_log2((uint32_t)(freedom * share)) - vb_log2((uint32_t)((1 << 15) - share));
    verdict.snr = vb_max(verdict.snr, -8 * 256);
    return verdict;
}
