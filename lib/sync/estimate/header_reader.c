/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The header has no cyclic prefix. It is equalised in the middle of a longer block, whose ends take
 * the error of wrapping round. */
#include "sync/estimate/header_reader.h"

#include "detect/equalizer.h"
#include <string.h>

/* That error, as a share of the signal. It counts as noise, or with little other noise the
 * equaliser would raise it without bound where the channel has a null. Empirical: it limits
 * the equaliser to an SNR of 20 dB, far more than the header needs. */
static const float WRAP_ERROR = 0.01F;
/* A payload gets through this far above the SNR at which its rate is the capacity: 4, 6 and 13 dB.
 * Empirical: it is each code's gap, and 3 dB for the equaliser's loss. */
static const float MARGINS[] = {
    [MCCDMA_FEC_TURBO] = 2.5F, [MCCDMA_FEC_CONV] = 4, [MCCDMA_FEC_NONE] = 20};
/* What a user's own chips need is not known. 10 dB is a choice, which leaves good bursts their
 * channel. */
static const float OWN_CHIPS_SNR = 10;
/* A longer list gains little. At most one unreadable header in 2^16 / LIST_LENGTH passes on it for
 * another, whose payload then fails its CRC. */
enum { LIST_LENGTH = 64 };
/* A header from the list must explain this share of the symbols' energy, as a true one does from
 * -7.3 dB a symbol. That is 9 standard deviations of noise, which none of 2^29 headers reaches. */
static const float LEAST_MATCH = 0.157F;

bool header_reader_init(header_reader *self, const frame_format *format, pool *memory,
                        mccdma_error *error)
{
    self->format = format;
    /* The echoes take one length of the taps, and each end at least one more. */
    self->block = next_power_of_two(HEADER_CHIPS + 3 * format->taps);
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->received[a] = pool_take(memory, self->block, sizeof(mccdma_complex));
    self->chips = pool_take(memory, self->block, sizeof(mccdma_complex));
    self->gains = pool_take(memory, (size_t)format->rx_antennas * (format->taps + 2 * ECHO_REACH),
                            sizeof(mccdma_complex));
    for (size_t n = 0; n < HEADER_CHIPS; n++)
        self->ones[n] = 1;
    const mccdma_equalizer_config config = {
        .block = self->block, .rx_antennas = format->rx_antennas, .criterion = MCCDMA_MMSE};
    self->equalizer = mccdma_equalizer_create(&config, error);
    conv_list_init(&self->list, 8 * (size_t)HEADER_BYTES, LIST_LENGTH, memory);
    self->code = header_code_create(error);
    return self->equalizer && self->code;
}

void header_reader_free(header_reader *self)
{
    mccdma_equalizer_destroy(self->equalizer);
    mccdma_fec_destroy(self->code);
}

/* Chips of the block that come before the header. */
static size_t lead(const header_reader *self)
{
    return (self->block - HEADER_CHIPS - self->format->taps) / 2;
}

int64_t header_reach(const header_reader *self, unsigned stretch)
{
    return (int64_t)((size_t)REPEAT_CHIPS * stretch - HEADER_CHIPS - lead(self) + self->block);
}

/* Aims the equaliser at one transmit antenna, with the others as noise. The first `early` taps come
 * before the estimate's. */
static void aim(header_reader *self, const filter_kernels *kernels, const mccdma_channel *channel,
                unsigned early, unsigned stream)
{
    const size_t taps = channel->taps, antennas = channel->rx_antennas;
    float others = 0;
    for (size_t link = 0; link < antennas * channel->streams; link++) {
        const mccdma_complex *gains = channel->gains + link * taps;
        if (link % channel->streams == stream)
            memcpy(self->gains + link / channel->streams * taps, gains, taps * sizeof *gains);
        else
            others += kernels->energy(gains, taps) / (float)antennas;
    }
    const float own = kernels->energy(self->gains, antennas * taps) / (float)antennas;
    const float noise = channel->noise * (float)channel->streams + others + WRAP_ERROR * own;
    equalizer_prepare(self->equalizer, &(mccdma_channel){antennas, 1, taps, self->gains, noise},
                      early, (transmit_shape){0});
}

static void add_repeat(header_reader *self, history *input, const burst_offsets *offsets,
                       unsigned stream, size_t repeat)
{
    const int64_t start = (int64_t)(repeat * REPEAT_CHIPS + MARKER_CHIPS);
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        history_read(input, a, offsets, start - (int64_t)lead(self), self->block,
                     self->received[a]);
    mccdma_equalize(self->equalizer, (const mccdma_complex *const *)self->received, 1, self->chips);

    mccdma_complex scrambling[HEADER_CHIPS];
    frame_preamble(self->format, stream, self->ones, start, HEADER_CHIPS, scrambling);
    const float weight = 1 / mccdma_equalizer_noise(self->equalizer);
    const mccdma_complex *chips = self->chips + lead(self);
    for (size_t n = 0; n < HEADER_CHIPS; n++)
        self->symbols[n] += weight * chips[n] * conjf(scrambling[n]);
}

static bool read_through(header_reader *self, history *input, const channel_estimator *estimated,
                         const mccdma_channel *channel, unsigned early, header *fields)
{
    memset(self->symbols, 0, sizeof self->symbols);
    for (unsigned s = 0; s < self->format->streams; s++) {
        aim(self, estimated->kernels, channel, early, s);
        for (size_t repeat = 0; repeat < estimated->stretch; repeat++)
            add_repeat(self, input, &estimated->estimate.offsets, s, repeat);
    }
    return header_decode(self->code, self->symbols, fields);
}

/* The information bits a chip. A multiplexed burst is taken to be full. */
static float payload_rate(const frame_format *format, const header *fields)
{
    if (!frame_is_multiplexed(format))
        return 8 * (float)(fields->length + CRC_BYTES) / (float)frame_lay_out(format, fields).chips;
    size_t bits = 0;
    for (unsigned k = 0; k < format->sizes.downlink.users; k++)
        bits += format->sizes.downlink.shares[k].data_symbols *
                mccdma_bits_per_symbol(fields->mode.modulation);
    const float code_rate =
        8.0F * MCCDMA_MAX_PAYLOAD / (float)frame_nominal_bits(fields, MCCDMA_MAX_PAYLOAD);
    return code_rate * (float)bits / (float)format->unit_chips;
}

static float ample_snr(const frame_format *format, const header *fields)
{
    if (fields->version != FORMAT_VERSION || !frame_allows(format, fields))
        return 0;
    if (format->sizes.carries_chips)
        return OWN_CHIPS_SNR;
    const float rate = payload_rate(format, fields);
    /* Slow modes are further from capacity, by about 1 dB for each halving of the rate. */
    return MARGINS[fields->fec] * (exp2f(rate) - 1) / cbrtf(fminf(rate, 1));
}

/* False if no path stands out of the noise. */
static bool clear_channel(channel_estimator *estimated, mccdma_channel *channel)
{
    const frame_format *format = estimated->format;
    const burst_estimate *estimate = &estimated->estimate;
    *channel =
        (mccdma_channel){format->rx_antennas, format->streams, format->taps, estimated->shrunk, 1};
    return taps_shrink(&estimated->tools, estimate->gains, estimate->variance, estimated->shrunk) >
           0;
}

static void accept(header_reader *self, channel_estimator *estimated, const header *fields)
{
    header_encode(self->code, fields, self->symbols);
    estimated->ample_snr = ample_snr(self->format, fields);
}

bool header_read(header_reader *self, history *input, channel_estimator *estimated, header *fields)
{
    mccdma_channel channel;
    if (!clear_channel(estimated, &channel))
        return false;
    if (!read_through(self, input, estimated, &channel, 0, fields) &&
        !(estimate_far_echoes(estimated, input, NULL) &&
          read_through(self, input, estimated, &estimated->echoes.channel, ECHO_REACH, fields)))
        return false;
    accept(self, estimated, fields);
    return true;
}

static bool matches(header_reader *self, const filter_kernels *kernels, const header *fields)
{
    mccdma_complex sum;
    header_encode(self->code, fields, self->chips);
    kernels->correlate(&sum, self->symbols, self->chips, 1, HEADER_CHIPS);
    return crealf(sum) >
           sqrtf(LEAST_MATCH * HEADER_CHIPS * kernels->energy(self->symbols, HEADER_CHIPS));
}

bool header_read_list(header_reader *self, history *input, channel_estimator *estimated,
                      header *fields)
{
    mccdma_channel channel;
    if (self->format->sizes.carries_chips || !clear_channel(estimated, &channel))
        return false;
    read_through(self, input, estimated, &channel, 0, fields);
    /* A sender most often has the receiver's own settings, which leave half of the bits to find. An
     * uplink's users differ. */
    for (int alike = self->format->slots == 1; alike >= 0; alike--) {
        header_list(self->code, &self->format->usual, alike, &self->list);
        while (header_next(&self->list, fields)) {
            if (frame_allows(self->format, fields) && matches(self, estimated->kernels, fields)) {
                accept(self, estimated, fields);
                return true;
            }
        }
    }
    return false;
}
