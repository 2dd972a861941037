/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mdmc/decoder.h"

#include "dsp/filter.h"
#include "dsp/spreading.h"
#include "scheme/mdmc/frame.h"
#include "scheme/mdmc/ml.h"
#include <string.h>
#include <volk/volk.h>

/* Echoes between chips further apart than this never fall within one frame. */
enum { MOST_REACH = FRAME_MOST_CHIPS - 1 };
enum { BOTH_RAILS = (1 << FRAME_RAILS) - 1, CANCELLER_STAGES = 2 };

static const float LEAST_LLR = 1e-3F, MOST_LLR = 1e6F;
/* The far echoes that hold this share of all interference are not worth cancelling. */
static const float NEGLIGIBLE = 1e-3F;

struct mccdma_mdmc_decoder {
    pool memory;
    const mdmc_frame_kernels *kernels;
    const filter_kernels *filters;
    const spreading_kernels *spreading;
    mccdma_mdmc_config config;
    unsigned symbol_bits, reach;
    float variances[FRAME_GROUPS];               /* per chip, with 0, 1 and 2 groups cancelled */
    mccdma_complex antidote[2 * MOST_REACH + 1]; /* takes a group's echoes away */
    _Alignas(64) mccdma_complex code[FRAME_MOST_CHIPS];
    mccdma_complex residue[FRAME_MOST_CHIPS], transform[FRAME_MOST_CHIPS];
    mccdma_complex replica[3 * FRAME_MOST_CHIPS]; /* a frame between zeros */
    symbol_scores scores;
};

mccdma_mdmc_decoder *mccdma_mdmc_decoder_create(const mccdma_mdmc_config *config,
                                                mccdma_error *error)
{
    mccdma_mdmc_decoder *self =
        mccdma_mdmc_check(config, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->kernels = SIMD_PICK(mdmc_frame_kernels);
    self->filters = SIMD_PICK(filter_kernels);
    self->spreading = SIMD_PICK(spreading_kernels);
    self->config = *config;
    self->symbol_bits = frame_symbol_bits(config->spreading_factor);
    mdmc_decoder_prepare(self, &(rake_echoes){.noise = 1});
    return self;
}

void mccdma_mdmc_decoder_destroy(mccdma_mdmc_decoder *decoder)
{
    if (decoder)
        pool_release(&decoder->memory);
}

void mdmc_decoder_prepare(mccdma_mdmc_decoder *decoder, const rake_echoes *echoes)
{
    /* Each of the four groups has a quarter of the power, and so half the amplitude. */
    for (unsigned stage = 0; stage < FRAME_GROUPS; stage++)
        decoder->variances[stage] = rake_variance(echoes, 1 - stage / 4.0);
    unsigned reach = min_size(echoes->reach, decoder->config.spreading_factor - 1);
    float spare = NEGLIGIBLE * decoder->variances[0] / 2;
    for (; reach > 0 && power_of(echoes->lags[reach]) <= spare; reach--)
        spare -= power_of(echoes->lags[reach]);
    decoder->reach = reach;
    decoder->antidote[reach] = 0;
    for (unsigned k = 1; k <= reach; k++) {
        decoder->antidote[reach + k] = -0.5F * echoes->lags[k];
        decoder->antidote[reach - k] = -0.5F * conjf(echoes->lags[k]);
    }
}

bool mccdma_mdmc_decoder_set_channel(mccdma_mdmc_decoder *decoder, const mccdma_channel *channel,
                                     mccdma_error *error)
{
    const mccdma_rake_config widest = {channel->rx_antennas, MCCDMA_RAKE_MAX_DELAY};
    if (!rake_check_channel(&widest, channel, error))
        return false;
    rake_echoes echoes;
    rake_echoes_of(channel, &echoes);
    mdmc_decoder_prepare(decoder, &echoes);
    return true;
}

/* Walsh transforms of `size` chips. Over 16, each gives twice the channel's +-1, and half of it has
 * the chips' noise variance. */
static void despread(mccdma_mdmc_decoder *self, const mccdma_complex *chips, size_t size)
{
    const size_t count = self->config.spreading_factor;
    /* I and Q each have a code of their own. */
    volk_32f_x2_multiply_32f((float *)self->transform, (const float *)chips,
                             (const float *)self->code, 2 * count);
    self->spreading->walsh(self->transform, self->transform, size, count / size);
}

static void score(mccdma_mdmc_decoder *self, const mccdma_complex *chips)
{
    despread(self, chips, self->config.spreading_factor);
    self->kernels->score(&self->scores, self->transform, self->symbol_bits);
}

static size_t lane_of(unsigned rail, unsigned group, unsigned channel)
{
    return (4 * (size_t)group + channel) * FRAME_RAILS + rail;
}

static size_t first_bit(const mccdma_mdmc_decoder *self, unsigned rail, unsigned group)
{
    return ((size_t)rail * FRAME_GROUPS + group) * 3 * self->symbol_bits;
}

/* Within +-MOST_LLR, and 0 for NaN. */
static float bounded(float llr)
{
    if (fabsf(llr) <= MOST_LLR)
        return llr;
    return isnan(llr) ? 0 : copysignf(MOST_LLR, llr);
}

static float smaller(float a, float b)
{
    return a < b ? a : b;
}

static void decide_alone(const mccdma_mdmc_decoder *self, unsigned rail, unsigned group,
                         float variance, float *llrs)
{
    const float scale = 0.5F / variance;
    for (unsigned k = 0; k < 3; k++)
        for (unsigned b = 0; b < self->symbol_bits; b++)
            *llrs++ = bounded(scale * self->scores.margins[b][lane_of(rail, group, k)]);
}

/* The paper's step 2: the sum of a group's three best metrics. */
static float reliability(const mccdma_mdmc_decoder *self, unsigned rail, unsigned group)
{
    float sum = 0, least = INFINITY;
    for (unsigned k = 0; k < 4; k++) {
        sum += self->scores.best[lane_of(rail, group, k)];
        least = smaller(least, self->scores.best[lane_of(rail, group, k)]);
    }
    return sum - least;
}

/* Step 3. Each bit of the four symbols has a parity check of its own. Where that holds, the other
 * three add their least margin to a bit's own; where it fails, they take it away. The sign is
 * always the paper's decision, which overrules the weakest symbol; where the margins speak against
 * it, the LLR is close to 0. */
static void decide_selectively(const mccdma_mdmc_decoder *self, unsigned rail, unsigned group,
                               float variance, float *llrs)
{
    const float *best = self->scores.best + lane_of(rail, group, 0);
    size_t weakest = 0;
    for (size_t k = 1; k < 4; k++)
        weakest = best[k * FRAME_RAILS] < best[weakest * FRAME_RAILS] ? k : weakest;
    const float scale = 0.5F / variance;
    for (size_t b = 0; b < self->symbol_bits; b++) {
        const float *margins = self->scores.margins[b] + lane_of(rail, group, 0);
        float sizes[4], signs[4], parity = b == 0 ? -1 : 1;
        for (size_t k = 0; k < 4; k++) {
            sizes[k] = fabsf(margins[k * FRAME_RAILS]);
            signs[k] = copysignf(1, margins[k * FRAME_RAILS]);
            parity *= signs[k];
        }
#pragma GCC unroll 3
        for (size_t k = 0; k < 3; k++) {
            const float others = smaller(sizes[k ^ 1], smaller(sizes[k ^ 2], sizes[k ^ 3]));
            const float flip = (const float[]){1, parity}[k == weakest];
            const float size = scale * flip * (sizes[k] + parity * others);
            llrs[k * self->symbol_bits + b] =
                flip * signs[k] * smaller(size > LEAST_LLR ? size : LEAST_LLR, MOST_LLR);
        }
    }
}

/* Step 4. A group is orthogonal to the others, so only its echoes need go. `chosen` has a bit for
 * each rail whose group is cancelled. */
static void cancel(mccdma_mdmc_decoder *self, unsigned chosen, const unsigned groups[FRAME_RAILS],
                   const float *llrs)
{
    chip_signs rails[FRAME_RAILS];
    for (unsigned rail = 0; rail < FRAME_RAILS; rail++) {
        uint8_t bits[3 * FRAME_MOST_SYMBOL_BITS];
        for (size_t i = 0; i < (size_t)3 * self->symbol_bits; i++)
            bits[i] = llrs[first_bit(self, rail, groups[rail]) + i] < 0;
        rails[rail] = frame_group_signs(groups[rail], bits, self->symbol_bits);
    }
    const size_t count = self->config.spreading_factor;
    mccdma_complex *replica = self->replica + FRAME_MOST_CHIPS;
    self->kernels->apply_signs(replica, rails, self->code, count);
    for (size_t n = 0; chosen != BOTH_RAILS && n < count; n++)
        replica[n] =
            chosen & 1 ? make_complex(crealf(replica[n]), 0) : make_complex(0, cimagf(replica[n]));
    self->filters->convolve(self->residue, replica + self->reach, self->antidote,
                            2 * (size_t)self->reach + 1, count);
}

static unsigned most_reliable(const mccdma_mdmc_decoder *self, unsigned rail, unsigned done)
{
    unsigned chosen = (unsigned)__builtin_ctz(~done);
    float most = 0;
    for (unsigned group = chosen; group < FRAME_GROUPS; group++) {
        const float sum = done >> group & 1 ? 0 : reliability(self, rail, group);
        chosen = sum > most ? group : chosen;
        most = sum > most ? sum : most;
    }
    return chosen;
}

static void decode_in_stages(mccdma_mdmc_decoder *self, const mccdma_complex *chips, float *llrs)
{
    unsigned done[FRAME_RAILS] = {0}, groups[FRAME_RAILS];
    memcpy(self->residue, chips, self->config.spreading_factor * sizeof *chips);
    for (unsigned stage = 0; stage < FRAME_GROUPS; stage++) {
        if (stage > 0)
            cancel(self, BOTH_RAILS, groups, llrs);
        score(self, self->residue);
        for (unsigned rail = 0; rail < FRAME_RAILS; rail++) {
            groups[rail] = most_reliable(self, rail, done[rail]);
            done[rail] |= 1U << groups[rail];
            decide_selectively(self, rail, groups[rail], self->variances[stage],
                               llrs + first_bit(self, rail, groups[rail]));
        }
    }
}

/* Whether the four symbols, each decided alone, satisfy (2) and (3). */
static bool parity_holds(const mccdma_mdmc_decoder *self, unsigned rail, unsigned group)
{
    for (size_t b = 0; b < self->symbol_bits; b++) {
        bool odd = false;
        for (unsigned k = 0; k < 4; k++)
            odd ^= self->scores.margins[b][lane_of(rail, group, k)] < 0;
        if (odd != (b == 0))
            return false;
    }
    return true;
}

/* The baseline that Kim cites, from Kim and Bhargava. Each stage takes the groups in turn. One in
 * which the parity detects no error is final, and its echoes leave both I and Q. */
static void decode_with_canceller(mccdma_mdmc_decoder *self, const mccdma_complex *chips,
                                  float *llrs)
{
    unsigned done[FRAME_RAILS] = {0}, cancelled = 0;
    memcpy(self->residue, chips, self->config.spreading_factor * sizeof *chips);
    score(self, self->residue);
    /* A last round decides the groups that have failed in every stage. */
    for (unsigned step = 0; step < (CANCELLER_STAGES + 1) * FRAME_GROUPS; step++) {
        const unsigned group = step % FRAME_GROUPS;
        unsigned passed = 0;
        for (unsigned rail = 0; rail < FRAME_RAILS; rail++) {
            if (done[rail] >> group & 1)
                continue;
            decide_alone(self, rail, group, self->variances[cancelled / FRAME_RAILS],
                         llrs + first_bit(self, rail, group));
            if (step < CANCELLER_STAGES * FRAME_GROUPS && parity_holds(self, rail, group)) {
                passed |= 1U << rail;
                done[rail] |= 1U << group;
            }
        }
        cancelled += (unsigned)__builtin_popcount(passed);
        if (passed && cancelled < FRAME_RAILS * FRAME_GROUPS) {
            cancel(self, passed, (const unsigned[FRAME_RAILS]){group, group}, llrs);
            score(self, self->residue);
        }
    }
}

static void decode_at_once(mccdma_mdmc_decoder *self, const mccdma_complex *chips, float *llrs)
{
    score(self, chips);
    for (unsigned rail = 0; rail < FRAME_RAILS; rail++) {
        for (unsigned group = 0; group < FRAME_GROUPS; group++) {
            float *out = llrs + first_bit(self, rail, group);
            if (self->config.detector == MCCDMA_MDMC_CONVENTIONAL)
                decide_alone(self, rail, group, self->variances[0], out);
            else
                decide_selectively(self, rail, group, self->variances[0], out);
        }
    }
}

static void decode_jointly(mccdma_mdmc_decoder *self, const mccdma_complex *chips, float *llrs)
{
    const unsigned length = self->config.spreading_factor / FRAME_CHANNELS;
    despread(self, chips, FRAME_CHANNELS);
    float x[FRAME_RAILS][FRAME_MOST_CHIPS];
    for (size_t g = 0; g < length; g++) {
        for (size_t m = 0; m < FRAME_CHANNELS; m++) {
            x[0][m * length + g] = 0.5F * crealf(self->transform[g * FRAME_CHANNELS + m]);
            x[1][m * length + g] = 0.5F * cimagf(self->transform[g * FRAME_CHANNELS + m]);
        }
    }
    for (unsigned rail = 0; rail < FRAME_RAILS; rail++)
        mdmc_ml_decode(x[rail], length, self->variances[0], llrs + first_bit(self, rail, 0));
}

void mccdma_mdmc_decode(mccdma_mdmc_decoder *decoder, const mccdma_complex *chips, uint64_t first,
                        size_t frames, float *llrs)
{
    const mccdma_mdmc_config *config = &decoder->config;
    const size_t bits = mccdma_mdmc_frame_bits(config->spreading_factor);
    for (size_t frame = 0; frame < frames; frame++) {
        frame_scrambling(config->scrambling, first + frame, config->spreading_factor,
                         decoder->code);
        if (config->detector == MCCDMA_MDMC_ML)
            decode_jointly(decoder, chips, llrs);
        else if (config->detector == MCCDMA_MDMC_CANCELLER)
            decode_with_canceller(decoder, chips, llrs);
        else if (config->detector == MCCDMA_MDMC_MULTISTAGE && decoder->reach > 0)
            decode_in_stages(decoder, chips, llrs);
        else
            decode_at_once(decoder, chips, llrs);
        chips += config->spreading_factor;
        llrs += bits;
    }
}
