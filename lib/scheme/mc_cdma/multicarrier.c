/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mc_cdma/multicarrier.h"

#include "base/splitmix.h"
#include "dsp/spreading.h"
#include "dsp/transform.h"
#include <string.h>

struct mccdma_multicarrier {
    pool memory;
    mccdma_multicarrier_layout layout;
    mccdma_access access;
    size_t width; /* subcarriers of a slot */
    transform forward, backward;
    const spreading_kernels *kernels;
    mccdma_complex *chirp;   /* by subcarrier of a slot */
    mccdma_complex *spectra; /* for each symbol, its frame of subcarriers, with an energy of 1 */
    mccdma_complex *phasors; /* by user and subcarrier of a frame: chirp and scrambling */
    unsigned *owners, *rows; /* for each symbol; `rows` for MFSL only */
    float *amplitudes;
    mccdma_complex *frame, *slot; /* scratch */
};

static float walsh_chip(unsigned row, size_t chip)
{
    return __builtin_parity(row & (unsigned)chip) ? -1.0F : 1.0F;
}

/* A VSL symbol is the inverse DFT of its code, and may last several slots. */
static void spread_variable(mccdma_multicarrier *self, const mccdma_multicarrier_user *user,
                            mccdma_complex *spectrum)
{
    const size_t length = user->length;
    for (size_t n = 0; n < length; n++) {
        mccdma_complex sum = 0;
        for (size_t m = 0; m < length; m++)
            sum += walsh_chip(user->row, m) *
                   phasor(2 * PI * (double)(m * n % length) / (double)length);
        self->frame[n] = sum / ((float)length * sqrtf((float)self->width));
    }
    for (size_t n = 0; n < length; n += self->width)
        transform_run(&self->forward, self->frame + n, spectrum + n);
}

static void make_spectra(mccdma_multicarrier *self, unsigned owner)
{
    const mccdma_multicarrier_user *user = &self->layout.user[owner];
    const bool multicode = self->access == MCCDMA_MFSL;
    const size_t size = self->layout.subcarriers, span = multicode ? size : size / user->symbols;
    for (unsigned i = 0; i < user->symbols; i++) {
        const size_t place = user->first + i;
        mccdma_complex *spectrum = self->spectra + place * size + (multicode ? 0 : i * span);
        self->owners[place] = owner;
        self->rows[place] = user->row + (multicode ? i : 0);
        if (self->access == MCCDMA_VSL)
            spread_variable(self, user, spectrum);
        for (size_t n = 0; n < span; n++) {
            if (self->access != MCCDMA_VSL)
                spectrum[n] = walsh_chip(self->rows[place], n) / sqrtf((float)span);
            spectrum[n] *= self->chirp[n & (self->width - 1)];
        }
    }
}

static void take_buffers(mccdma_multicarrier *self)
{
    pool *memory = &self->memory;
    const size_t size = self->layout.subcarriers, symbols = self->layout.symbols;
    self->chirp = pool_take(memory, self->width, sizeof *self->chirp);
    self->phasors = pool_take(memory, self->layout.users * size, sizeof *self->phasors);
    self->spectra = pool_take(memory, symbols * size, sizeof *self->spectra);
    self->owners = pool_take(memory, symbols, sizeof *self->owners);
    self->rows = pool_take(memory, symbols, sizeof *self->rows);
    self->amplitudes = pool_take(memory, symbols, sizeof *self->amplitudes);
    self->frame = pool_take(memory, size, sizeof *self->frame);
    self->slot = pool_take(memory, self->width, sizeof *self->slot);
    transform_init(&self->forward, self->width, FFTW_FORWARD, memory);
    transform_init(&self->backward, self->width, FFTW_BACKWARD, memory);
}

mccdma_multicarrier *mccdma_multicarrier_create(const mccdma_multicarrier_config *config,
                                                mccdma_error *error)
{
    mccdma_multicarrier_layout layout;
    mccdma_multicarrier *self =
        multicarrier_assign(config, &layout, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->layout = layout;
    self->access = config->access;
    self->width = layout.subcarriers / layout.slots;
    self->kernels = SIMD_PICK(spreading_kernels);
    take_buffers(self);
    if (!pool_check(&self->memory, error)) {
        mccdma_multicarrier_destroy(self);
        return NULL;
    }
    for (size_t m = 0; m < self->width; m++)
        self->chirp[m] = config->chirp ? phasor(PI * (double)(m * m) / (double)self->width) : 1;
    for (size_t n = 0; n < (size_t)layout.users * layout.subcarriers; n++)
        self->phasors[n] = self->chirp[n & (self->width - 1)];
    for (unsigned k = 0; k < layout.users; k++)
        make_spectra(self, k);
    mccdma_multicarrier_set_powers(self, NULL, NULL);
    return self;
}

void mccdma_multicarrier_destroy(mccdma_multicarrier *self)
{
    if (!self)
        return;
    transform_release(&self->forward);
    transform_release(&self->backward);
    pool_release(&self->memory);
}

const mccdma_multicarrier_layout *mccdma_multicarrier_get_layout(const mccdma_multicarrier *self)
{
    return &self->layout;
}

bool mccdma_multicarrier_set_powers(mccdma_multicarrier *self, const float *powers,
                                    mccdma_error *error)
{
    const unsigned symbols = self->layout.symbols;
    for (unsigned i = 0; powers && i < symbols; i++)
        if (!isfinite(powers[i]) || powers[i] < 0)
            return fail(error, "powers must be finite and at least 0, but power %u is %g", i,
                        (double)powers[i]);
    for (unsigned i = 0; i < symbols; i++)
        self->amplitudes[i] =
            sqrtf(powers ? powers[i] : (float)self->layout.subcarriers / (float)symbols);
    return true;
}

void multicarrier_scramble(mccdma_multicarrier *self)
{
    const size_t size = self->layout.subcarriers;
    for (size_t k = 1; k < self->layout.users; k++) {
        const mccdma_multicarrier_user *user = &self->layout.user[k];
        for (size_t n = 0; n < size; n++) {
            const mccdma_complex rotation =
                phasor(2 * PI * (double)(random_word(k, n) >> 56) / 256);
            self->phasors[k * size + n] *= rotation;
            for (size_t place = user->first; place < user->first + user->symbols; place++)
                self->spectra[place * size + n] *= rotation;
        }
    }
}

/* All of MFSL's codes are one Walsh transform. */
static void spread_multicode(mccdma_multicarrier *self, symbol_range range, const float *amplitudes,
                             const mccdma_complex *symbols)
{
    const float gain = 1 / (float)self->width;
    memset(self->slot, 0, self->width * sizeof *self->slot);
    for (size_t i = 0; i < range.count; i++)
        self->slot[self->rows[range.first + i]] = gain * amplitudes[i] * symbols[i];
    self->kernels->walsh(self->frame, self->slot, self->width, 1);
    const mccdma_complex *phasors = self->phasors + self->owners[range.first] * self->width;
    for (size_t m = 0; m < self->width; m++)
        self->frame[m] *= phasors[m];
}

/* A user's symbols follow each other through the frame. */
static void spread_in_turn(mccdma_multicarrier *self, symbol_range range, const float *amplitudes,
                           const mccdma_complex *symbols)
{
    const size_t size = self->layout.subcarriers;
    const float gain = 1 / sqrtf((float)self->width);
    memset(self->frame, 0, size * sizeof *self->frame);
    for (size_t i = 0; i < range.count; i++) {
        const size_t place = range.first + i;
        const mccdma_multicarrier_user *user = &self->layout.user[self->owners[place]];
        const size_t span = size / user->symbols, start = (place - user->first) * span;
        const mccdma_complex symbol = gain * amplitudes[i] * symbols[i];
        for (size_t n = start; n < start + span; n++)
            self->frame[n] += symbol * self->spectra[place * size + n];
    }
}

void multicarrier_modulate_range(mccdma_multicarrier *self, symbol_range range,
                                 const float *amplitudes, const mccdma_complex *symbols,
                                 size_t frames, mccdma_complex *chips)
{
    const size_t prefix = self->layout.prefix, width = self->width;
    for (size_t frame = 0; frame < frames; frame++, symbols += range.count) {
        if (self->access == MCCDMA_MFSL)
            spread_multicode(self, range, amplitudes, symbols);
        else
            spread_in_turn(self, range, amplitudes, symbols);
        for (size_t slot = 0; slot < self->layout.slots; slot++, chips += prefix + width) {
            transform_run(&self->backward, self->frame + slot * width, chips + prefix);
            for (size_t n = prefix; n-- > 0;) /* backwards, since it may be longer than the slot */
                chips[n] = chips[n + width];
        }
    }
}

void mccdma_multicarrier_modulate(mccdma_multicarrier *self, const mccdma_complex *symbols,
                                  size_t frames, mccdma_complex *chips)
{
    multicarrier_modulate_range(self, (symbol_range){0, self->layout.symbols}, self->amplitudes,
                                symbols, frames, chips);
}

void mccdma_multicarrier_demodulate(mccdma_multicarrier *self, const mccdma_complex *const *chips,
                                    unsigned antennas, size_t frames, mccdma_complex *vectors)
{
    const mccdma_multicarrier_layout *layout = &self->layout;
    mccdma_complex *out = vectors;
    for (size_t frame = 0; frame < frames; frame++) {
        for (unsigned r = 0; r < antennas; r++) {
            const mccdma_complex *in = chips[r] + frame * layout->chips + layout->prefix;
            for (size_t slot = 0; slot < layout->slots; slot++, out += self->width)
                transform_run(&self->forward, in + slot * (layout->prefix + self->width), out);
        }
    }
    const float gain = 1 / sqrtf((float)self->width);
    for (mccdma_complex *value = vectors; value < out; value++)
        *value *= gain;
}

/* Puts H[m] = amplitude * sum over l of h[l] exp(-2 pi j m l / width) in `frame`, for every slot.
 */
static void find_response(mccdma_multicarrier *self, const mccdma_complex *gains, size_t taps,
                          float amplitude)
{
    memset(self->slot, 0, self->width * sizeof *self->slot);
    for (size_t l = 0; l < taps; l++)
        self->slot[l & (self->width - 1)] += amplitude * gains[l];
    transform_run(&self->forward, self->slot, self->frame);
    for (size_t n = self->width; n < self->layout.subcarriers; n++)
        self->frame[n] = self->frame[n - self->width];
}

void multicarrier_columns(mccdma_multicarrier *self, symbol_range range,
                          const mccdma_channel *channel, float amplitude,
                          mccdma_complex *signatures)
{
    const size_t size = self->layout.subcarriers;
    for (size_t r = 0; r < channel->rx_antennas; r++) {
        size_t known = SIZE_MAX;
        for (size_t i = 0; i < range.count; i++) {
            const size_t stream = channel->streams > 1 ? self->owners[range.first + i] : 0;
            if (stream != known)
                find_response(self,
                              channel->gains + (r * channel->streams + stream) * channel->taps,
                              channel->taps, amplitude);
            known = stream;
            const mccdma_complex *spectrum = self->spectra + (range.first + i) * size;
            mccdma_complex *out = signatures + r * size * range.count + i;
            for (size_t n = 0; n < size; n++)
                out[n * range.count] = self->frame[n] * spectrum[n];
        }
    }
}

static bool check_channel(const mccdma_channel *channel, unsigned users, mccdma_error *error)
{
    if (channel->rx_antennas < 1 || channel->rx_antennas > MCCDMA_MAX_ANTENNAS)
        return fail(error, "the channel must have 1 to %d receive antennas, not %u",
                    MCCDMA_MAX_ANTENNAS, channel->rx_antennas);
    if (channel->streams != 1 && channel->streams != users)
        return fail(error, "the channel must have one stream, or one for each of %u users, not %u",
                    users, channel->streams);
    if (channel->taps < 1)
        return fail(error, "the channel must have at least one tap");
    for (size_t i = 0; i < (size_t)channel->rx_antennas * channel->streams * channel->taps; i++)
        if (!isfinite(power_of(channel->gains[i])))
            return fail(error, "the channel's gains must be finite, but gain %zu is not", i);
    return true;
}

bool mccdma_multicarrier_signatures(mccdma_multicarrier *self, const mccdma_channel *channel,
                                    mccdma_complex *signatures, mccdma_error *error)
{
    if (!check_channel(channel, self->layout.users, error))
        return false;
    const unsigned symbols = self->layout.symbols;
    multicarrier_columns(self, (symbol_range){0, symbols}, channel, 1, signatures);
    for (size_t row = 0; row < (size_t)channel->rx_antennas * self->layout.subcarriers; row++)
        for (size_t i = 0; i < symbols; i++)
            signatures[row * symbols + i] *= self->amplitudes[i];
    return true;
}
