/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The bursts are made twice, for the mean and then for the counts, so that none need be kept. */
#include <mccdma/envelope.h>

#include "dsp/pulse.h"
#include "modem/restart.h"
#include "sim/real_link.h"
#include <mccdma/amplifier.h>

enum { PIECE = 1024 };
/* Rounding alone must not lift a constant envelope over its own mean. */
static const double ROUNDING = 1e-5;

typedef struct {
    pool memory;
    mccdma_transmitter *transmitter;
    mccdma_amplifier amplifier;
    unsigned antennas;
    size_t ramp; /* samples at each end of a burst */
    size_t bytes, bursts;
    uint64_t seed;
    uint8_t payload[MCCDMA_MAX_PAYLOAD];
    mccdma_complex pieces[MCCDMA_MAX_ANTENNAS][PIECE];

    uint64_t samples;
    double energy, peak, mean;
    uint64_t counts[MCCDMA_ENVELOPE_LEVELS]; /* by the highest level that a sample exceeds */
} survey;

typedef void observer(survey *self, double power);

static void add_up(survey *self, double power)
{
    self->samples++;
    self->energy += power;
    self->peak = fmax(self->peak, power);
}

static void sort_in(survey *self, double power)
{
    const double ratio = power / self->mean / (1 + ROUNDING);
    if (ratio > 1) {
        const size_t level = (size_t)(10 * log10(ratio) * MCCDMA_ENVELOPE_LEVELS_PER_DB);
        self->counts[min_size(level, MCCDMA_ENVELOPE_LEVELS - 1)]++;
    }
}

/* Reads the next `count` samples, and shows them to `observe` unless that is NULL. */
static void read_on(survey *self, size_t count, observer *observe)
{
    mccdma_complex *rows[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < MCCDMA_MAX_ANTENNAS; a++)
        rows[a] = self->pieces[a];
    for (size_t done = 0; done < count; done += PIECE) {
        const size_t run =
            mccdma_transmitter_read(self->transmitter, rows, min_size(PIECE, count - done));
        for (unsigned a = 0; observe && a < self->antennas; a++) {
            mccdma_amplify(&self->amplifier, self->pieces[a], run, self->pieces[a]);
            for (size_t n = 0; n < run; n++)
                observe(self, power_of(self->pieces[a][n]));
        }
    }
}

static void send_all(survey *self, observer *observe)
{
    transmitter_restart(self->transmitter);
    for (size_t burst = 0; burst < self->bursts; burst++) {
        random_stream random = random_open(self->seed, burst, 0);
        random_bytes(&random, self->payload, self->bytes);
        const size_t samples =
            mccdma_transmitter_begin(self->transmitter, self->payload, self->bytes, NULL);
        read_on(self, self->ramp, NULL);
        read_on(self, samples - 2 * self->ramp, observe);
    }
}

static void measure(survey *self, const mccdma_settings *settings, mccdma_envelope *envelope)
{
    const size_t sps = settings_whole(settings, "sps");
    self->ramp = sps > 1 ? sps * pulse_half_span(settings_number(settings, "rolloff")) : 0;
    self->antennas = settings_whole(settings, "tx_antennas");
    self->amplifier = mccdma_amplifier_of(settings);
    send_all(self, add_up);
    self->mean = self->energy / (double)self->samples;
    send_all(self, sort_in);

    envelope->samples = self->samples;
    envelope->power_db = 10 * log10(self->mean);
    envelope->peak_db = 10 * log10(self->peak / self->mean);
    envelope->output_backoff_db = self->amplifier.saturation_db - envelope->power_db;
    uint64_t above = 0;
    for (size_t level = MCCDMA_ENVELOPE_LEVELS; level-- > 0;) {
        above += self->counts[level];
        envelope->exceeded[level] = (double)above / (double)self->samples;
    }
}

bool mccdma_envelope_measure(const mccdma_settings *settings, size_t bytes, size_t bursts,
                             uint64_t seed, mccdma_envelope *envelope, mccdma_error *error)
{
    if (bytes < 1 || bytes > MCCDMA_MAX_PAYLOAD)
        return fail(error, "a packet must have 1 to %d bytes, not %zu", MCCDMA_MAX_PAYLOAD, bytes);
    if (bursts < 1)
        return fail(error, "bursts must be at least 1");
    if (!mccdma_settings_check(settings, error))
        return false;
    if (scheme_sizes_of(settings).carries_chips)
        return fail(error, CHIPS_ARE_NO_PACKETS);
    survey *self = pool_object(sizeof *self, error);
    if (!self)
        return false;
    self->bytes = bytes;
    self->bursts = bursts;
    self->seed = seed;
    self->transmitter = mccdma_transmitter_create(settings, error);
    const bool created = self->transmitter != NULL;
    if (created)
        measure(self, settings, envelope);
    mccdma_transmitter_destroy(self->transmitter);
    pool_release(&self->memory);
    return created;
}

double mccdma_envelope_level(const mccdma_envelope *envelope, double share)
{
    if (!(share >= 0 && share <= 1))
        return NAN;
    for (size_t level = 0; level < MCCDMA_ENVELOPE_LEVELS; level++)
        if (envelope->exceeded[level] <= share)
            return (double)level / MCCDMA_ENVELOPE_LEVELS_PER_DB;
    return envelope->peak_db;
}
