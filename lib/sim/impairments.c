/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/impairments.h"

#include "settings/records.h"
#include <string.h>

/* Chips: of silence before a key-up, and without silence that a sample clock has room for. */
enum { KEY_UP_SILENCE = 16, CLOCK_CHIPS = 1 << 21 };

const char *impairments_key_set(const mccdma_settings *settings)
{
    static const char *const keys[] = {"interference", "linewidth", "drift",       "key_up",
                                       "clock_ppm",    "dc",        "iq_imbalance"};
    const mccdma_setting_info *info = NULL;
    for (size_t i = 0; (info = mccdma_settings_info(settings, i)); i++)
        for (size_t k = 0; k < COUNT_OF(keys); k++)
            if (strcmp(info->key, keys[k]) == 0 &&
                strcmp(mccdma_settings_get(settings, keys[k]), info->initial) != 0)
                return keys[k];
    return NULL;
}

/* A field of a key's one record, or 0 if it has none. */
static double field_of(const mccdma_settings *settings, const char *key, const char *field)
{
    record records[MAX_RECORDS];
    return settings_records(settings, key, records) ? record_number(records, field) : 0;
}

static bool set_transmitters(impairments *self, const mccdma_settings *settings, pool *memory,
                             mccdma_error *error)
{
    const size_t sps = settings_whole(settings, "sps");
    const double chip = (double)sps, clock_error = 1e-6 * settings_number(settings, "clock_ppm");
    self->faults = (oscillator_faults){.linewidth = settings_number(settings, "linewidth") / chip,
                                       .drift = field_of(settings, "drift", "slope") / chip / chip,
                                       .turn = field_of(settings, "drift", "turn") * chip,
                                       .pull = field_of(settings, "key_up", "frequency") / chip,
                                       .settle = field_of(settings, "key_up", "settle") * chip,
                                       .silence = KEY_UP_SILENCE * sps};
    if (self->faults.linewidth != 0 || self->faults.drift != 0 || self->faults.pull != 0)
        self->oscillators = pool_take(memory, self->users, sizeof *self->oscillators);
    if (clock_error == 0)
        return true;
    if (sps == 1)
        return fail(error, "clock_ppm must be 0 at sps=1: chips that fill the band cannot be "
                           "resampled faithfully");
    self->clocks = pool_take(memory, self->users, sizeof *self->clocks);
    for (size_t k = 0; self->clocks && k < self->users; k++)
        sample_clock_init(&self->clocks[k], clock_error, CLOCK_CHIPS * sps, self->tx_antennas,
                          memory);
    return true;
}

static bool set_interferers(impairments *self, const mccdma_settings *settings, pool *memory,
                            mccdma_error *error)
{
    record records[MAX_RECORDS];
    const double sps = settings_number(settings, "sps");
    self->interferer_count = settings_records(settings, "interference", records);
    if (self->interferer_count == 0)
        return true;
    self->interferers = pool_take(memory, self->interferer_count, sizeof *self->interferers);
    self->waveform = pool_take(memory, IMPAIRMENTS_PIECE, sizeof *self->waveform);
    for (size_t i = 0; self->interferers && i < self->interferer_count; i++) {
        const record *given = &records[i];
        const interferer_shape shape = {.kind = (interferer_kind)given->index,
                                        .frequency = record_number(given, "frequency") / sps,
                                        .width = record_number(given, "width") / sps,
                                        .rate = record_number(given, "rate") / sps,
                                        .duty = record_number(given, "duty"),
                                        .length = record_number(given, "length") * sps};
        const double reach = fabs(shape.frequency) + shape.width / 2;
        if (reach > 0.5 + 1e-12)
            return fail(error,
                        "interference: %s reaches %g cycles a chip from the centre, but sps=%g "
                        "holds only %g",
                        given->kind->name, reach * sps, sps, sps / 2);
        self->interferers[i].source.shape = shape;
        self->interferers[i].amplitude = pow(10, record_number(given, "db") / 20);
    }
    return true;
}

/* Q has the gain g against I, and its axis is turned by phi. The mean power stays. */
static void set_receiver(impairments *self, const mccdma_settings *settings)
{
    const double g = pow(10, field_of(settings, "iq_imbalance", "db") / 20);
    const double phi = field_of(settings, "iq_imbalance", "degrees") * PI / 180;
    const float scale = (float)(1 / sqrt(2 * (1 + g * g)));
    self->direct = scale * (1 + (float)g * phasor(-phi));
    self->image = scale * (1 - (float)g * phasor(phi));
    if (settings_choice(settings, "dc") != 0)
        self->dc = pow(10, settings_number(settings, "dc") / 20);
}

bool impairments_init(impairments *self, const mccdma_settings *settings, pool *memory,
                      mccdma_error *error)
{
    *self = (impairments){.users = settings_whole(settings, "users"),
                          .tx_antennas = settings_whole(settings, "tx_antennas"),
                          .rx_antennas = settings_whole(settings, "rx_antennas"),
                          .signal = pow(10, -settings_number(settings, "backoff") / 20)};
    set_receiver(self, settings);
    return set_transmitters(self, settings, memory, error) &&
           set_interferers(self, settings, memory, error);
}

/* A stream for one of several parts, so that adding one leaves the others as they were. */
static random_stream branch(random_stream random, uint64_t part)
{
    return (random_stream){random_word(random.key, part), 0};
}

static void draw_phases(const impairments *self, random_stream random, mccdma_complex *phases)
{
    for (size_t r = 0; r < self->rx_antennas; r++)
        phases[r] = phasor(2 * PI * random_uniform(&random));
}

void impairments_draw(impairments *self, random_stream random)
{
    enum { OSCILLATORS, WAVEFORMS, PHASES, DC };
    for (size_t k = 0; self->oscillators && k < self->users; k++)
        oscillator_start(&self->oscillators[k], self->faults,
                         branch(branch(random, OSCILLATORS), k));
    for (size_t k = 0; self->clocks && k < self->users; k++)
        sample_clock_start(&self->clocks[k]);
    for (size_t i = 0; i < self->interferer_count; i++) {
        placed_interferer *one = &self->interferers[i];
        interferer_start(&one->source, one->source.shape, branch(branch(random, WAVEFORMS), i));
        draw_phases(self, branch(branch(random, PHASES), i), one->phases);
    }
    if (self->dc > 0)
        draw_phases(self, branch(random, DC), self->dc_phases);
}

void impairments_send(impairments *self, mccdma_complex *streams, size_t stride, size_t count)
{
    for (size_t k = 0; (self->oscillators || self->clocks) && k < self->users; k++) {
        mccdma_complex *antennas[MCCDMA_MAX_ANTENNAS];
        for (size_t a = 0; a < self->tx_antennas; a++)
            antennas[a] = streams + (k * self->tx_antennas + a) * stride;
        if (self->oscillators)
            oscillator_apply(&self->oscillators[k], antennas, self->tx_antennas, count);
        if (self->clocks)
            sample_clock_apply(&self->clocks[k], antennas, count);
    }
}

void impairments_receive(impairments *self, mccdma_complex *const *antennas, size_t at,
                         size_t count)
{
    for (size_t i = 0; i < self->interferer_count; i++) {
        placed_interferer *one = &self->interferers[i];
        interferer_read(&one->source, self->waveform, count);
        for (size_t r = 0; r < self->rx_antennas; r++) {
            const mccdma_complex gain = (float)(self->signal * one->amplitude) * one->phases[r];
            for (size_t n = 0; n < count; n++)
                antennas[r][at + n] += gain * self->waveform[n];
        }
    }
    for (size_t r = 0; r < self->rx_antennas; r++) {
        mccdma_complex *out = antennas[r] + at;
        if (self->image != 0)
            for (size_t n = 0; n < count; n++)
                out[n] = self->direct * out[n] + self->image * conjf(out[n]);
        if (self->dc > 0)
            for (size_t n = 0; n < count; n++)
                out[n] += (float)(self->signal * self->dc) * self->dc_phases[r];
    }
}
