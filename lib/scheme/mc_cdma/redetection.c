/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Cancellation after decoding, for an uplink under CFSL. A slow user's coded symbols are no
 * stronger than a fast user's, so SIC gains little from them until they are decoded. Once they are
 * taken out of a unit, the uncoded users have all its dimensions to themselves. */
#include "scheme/mc_cdma/state.h"

#include "detect/sic/sic.h"
#include "dsp/soft.h"
#include <string.h>

static size_t row_count(const mc_cdma *self)
{
    return (size_t)self->rx_antennas * self->layout->subcarriers;
}

static size_t gain_count(const mc_cdma *self)
{
    return row_count(self) / self->layout->slots * self->user_count;
}

void mc_cdma_redetection_init(mc_cdma *self)
{
    mc_cdma_redetection *again = &self->again;
    pool *memory = &self->base.memory;
    const size_t columns = self->range.count, symbols = self->frames * columns;
    again->gains = pool_take(memory, BATCH_FRAMES * gain_count(self), sizeof *again->gains);
    again->signatures = pool_take(memory, row_count(self) * columns, sizeof *again->signatures);
    again->means = pool_take(memory, symbols, sizeof *again->means);
    again->beliefs = pool_take(memory, symbols * MOST_BITS_PER_SYMBOL, sizeof *again->beliefs);
    again->amplitudes = pool_take(memory, columns, sizeof *again->amplitudes);
}

void mc_cdma_keep_channel(mc_cdma *self, size_t first, size_t frames)
{
    const mccdma_channel *seen = &self->seen;
    for (size_t frame = first; frame < first + frames; frame++) {
        mccdma_complex *gains = self->again.gains + frame * gain_count(self);
        memcpy(gains, seen->gains, sizeof *gains * seen->rx_antennas * seen->streams * seen->taps);
        self->again.channels[frame] = *seen;
        self->again.channels[frame].gains = gains;
    }
}

/* Fills `means` for a coded user, and returns the mean variance of its symbols. */
static float expect_symbols(mc_cdma *self, const mc_cdma_user *user, size_t offset, size_t first)
{
    mc_cdma_redetection *again = &self->again;
    const size_t stride = sic_bits_per_vector(self->detector);
    const size_t each = user->coded_bits / self->frames;
    for (size_t frame = 0; frame < self->frames; frame++)
        memcpy(self->coded_llrs + frame * each, self->llrs + (first + frame) * stride + offset,
               each * sizeof *self->llrs);
    inner_code_believe(user->code, self->coded_llrs, again->beliefs);
    return soft_symbols(user->modulation, NULL, self->frames * user->symbols, 1, again->beliefs,
                        again->means + self->frames * user->column);
}

/* Leaves the coded users out of the detector. The doubt in their symbols counts as noise. */
static void set_channel(mc_cdma *self, const mccdma_channel *seen, const float *variances)
{
    mc_cdma_redetection *again = &self->again;
    const size_t rows = row_count(self), columns = self->range.count;
    multicarrier_columns(self->carriers, self->range, seen, 1, again->signatures);
    float doubt = 0;
    for (unsigned k = 0; k < self->user_count; k++) {
        const mc_cdma_user *user = &self->users[k];
        for (size_t i = user->column; i < user->column + user->symbols; i++) {
            again->amplitudes[i] = user->code ? 0 : self->amplitudes[i];
            for (size_t row = 0; user->code && row < rows; row++)
                doubt += variances[k] *
                         power_of(self->amplitudes[i] * again->signatures[row * columns + i]);
        }
    }
    mccdma_sic_set_channel(self->detector, again->signatures, again->amplitudes,
                           seen->noise + doubt / (float)rows, NULL);
}

/* `frame` counts within the unit. */
static void subtract(const mc_cdma *self, size_t frame, mccdma_complex *vector)
{
    const size_t rows = row_count(self), columns = self->range.count;
    for (const mc_cdma_user *user = self->users; user < self->users + self->user_count; user++) {
        const mccdma_complex *means =
            self->again.means + self->frames * user->column + frame * user->symbols;
        for (size_t i = 0; user->code && i < user->symbols; i++) {
            const mccdma_complex symbol = self->amplitudes[user->column + i] * means[i];
            for (size_t row = 0; row < rows; row++)
                vector[row] -= symbol * self->again.signatures[row * columns + user->column + i];
        }
    }
}

static bool same_channel(const mccdma_channel *a, const mccdma_channel *b)
{
    const size_t bytes = sizeof *a->gains * a->rx_antennas * a->streams * a->taps;
    return a->noise == b->noise && memcmp(a->gains, b->gains, bytes) == 0;
}

static void redetect_unit(mc_cdma *self, size_t first)
{
    const size_t rows = row_count(self), end = first + self->frames;
    const mccdma_channel *channels = self->again.channels;
    float variances[MAX_UPLINK_USERS] = {0};
    for (size_t k = 0, offset = 0; k < self->user_count; k++) {
        if (self->users[k].code)
            variances[k] = expect_symbols(self, &self->users[k], offset, first);
        offset += self->users[k].coded_bits / self->frames;
    }
    for (size_t from = first, to = first; from < end; from = to) {
        set_channel(self, &channels[from], variances);
        do
            subtract(self, to - first, self->vectors + to * rows);
        while (++to < end && same_channel(&channels[from], &channels[to]));
        mccdma_sic_detect(self->detector, self->vectors + from * rows, to - from,
                          self->symbols + from * self->range.count,
                          self->llrs + from * sic_bits_per_vector(self->detector), NULL);
    }
}

void mc_cdma_redetect(mc_cdma *self, size_t units)
{
    for (size_t unit = 0; unit < units; unit++)
        redetect_unit(self, unit * self->frames);
    mccdma_sic_set_channel(self->detector, self->signatures, self->amplitudes, self->seen.noise,
                           NULL);
}
