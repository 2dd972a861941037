/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A base and its stations on radios with crystals of their own, in mccdma_air at 2.45 GHz. Radio 0
 * is the base's, and radio 1 + k station k's. A message that arrives wrong fails the test. */
#ifndef TESTS_LINK_CRYSTALS_H
#define TESTS_LINK_CRYSTALS_H

#include "link/traffic.h"
#include <mccdma/air.h>
#include <stdio.h>

enum { CRYSTAL_RADIOS = 7, CRYSTAL_PIECE = 1000, CRYSTAL_RATE = 1000000 };

typedef struct crystals crystals;

typedef struct {
    double ppm, gain_db, delay; /* the last two of a station's path, in dB and seconds */
    crystals *owner;
    int number;
    mccdma_link *link; /* NULL while it is off */
    int64_t born, sent, received;
    bool has_turn;
    uint64_t offered, arrived; /* a station's messages */
} crystal_radio;

struct crystals {
    const char *down, *up, *channel; /* profiles */
    double snr_db;                   /* on a path of 0 dB */
    mccdma_link_config config;       /* but for role, station, sample_rate and seed */
    uint64_t seed;
    crystal_radio radios[CRYSTAL_RADIOS];
    mccdma_air *air;
    int64_t pieces;
};

static inline void crystals_take(unsigned station, mccdma_link_flow flow, const uint8_t *message,
                                 size_t length, void *context)
{
    const crystal_radio *base = context;
    uint8_t wanted[TRAFFIC_BYTES];
    traffic_message(station, UP, base->owner->radios[1 + station].arrived++, wanted);
    assert_true(flow == MCCDMA_FLOW_MESSAGES && length == TRAFFIC_BYTES);
    assert_memory_equal(message, wanted, TRAFFIC_BYTES);
}

static inline void crystals_switch_on(crystals *self, unsigned radio)
{
    crystal_radio *one = &self->radios[radio];
    mccdma_settings *down = settings_of(self->down), *up = settings_of(self->up);
    mccdma_link_config config = self->config;
    config.role = radio ? MCCDMA_LINK_STATION : MCCDMA_LINK_BASE;
    config.station = radio ? radio - 1 : 0;
    config.sample_rate = CRYSTAL_RATE;
    config.seed = random_word(self->seed + radio, self->pieces);
    mccdma_error error = {""};
    one->link = mccdma_link_create(radio ? up : down, radio ? down : up, &config, crystals_take,
                                   one, &error);
    if (!one->link)
        fail_msg("%s", error.message);
    one->born = one->received;
    mccdma_settings_destroy(down);
    mccdma_settings_destroy(up);
}

static inline void crystals_switch_off(crystals *self, unsigned radio)
{
    mccdma_link_destroy(self->radios[radio].link);
    self->radios[radio].link = NULL;
    self->radios[radio].has_turn = false;
}

/* Every link is off at first. To save time, stations hear only the base. */
static inline void crystals_start(crystals *self)
{
    mccdma_settings *channel = settings_of(self->channel ? self->channel : "scheme=mc-cdma");
    self->air = mccdma_air_create(channel, self->snr_db, self->seed, NULL);
    mccdma_settings_destroy(channel);
    assert_non_null(self->air);
    assert_true(mccdma_air_set_path(self->air, NULL, NULL, INFINITY, 0, NULL, NULL));
    for (unsigned radio = 0; radio <= self->config.stations; radio++) {
        crystal_radio *one = &self->radios[radio];
        const char name[] = {(char)('0' + radio), 0};
        one->owner = self;
        one->number = mccdma_air_join(self->air, name, one->ppm, NULL);
        if (radio == 0)
            continue;
        assert_true(
            mccdma_air_set_path(self->air, "0", name, -one->gain_db, one->delay, NULL, NULL));
        assert_true(
            mccdma_air_set_path(self->air, name, "0", -one->gain_db, one->delay, NULL, NULL));
    }
    for (unsigned i = 0; i < 2 * (1 + self->config.stations); i++) {
        const bool transmit = i % 2, reverse = self->config.two_frequencies && transmit == (i > 1);
        const mccdma_air_tuning tuning = {CRYSTAL_RATE, 1, reverse ? 2.2e9 : 2.45e9, {0}};
        assert_true(
            mccdma_air_tune(self->air, self->radios[i / 2].number, transmit, &tuning, NULL));
    }
}

static inline void crystals_end(crystals *self)
{
    for (unsigned radio = 0; radio <= self->config.stations; radio++)
        crystals_switch_off(self, radio);
    mccdma_air_destroy(self->air);
}

static inline void crystals_send(crystals *self, crystal_radio *one, int64_t until)
{
    mccdma_complex samples[CRYSTAL_PIECE], *out = samples;
    for (mccdma_link_turn turn;;) {
        if (!one->has_turn) {
            if (!mccdma_link_next_turn(one->link, &turn))
                return;
            assert_true(one->born + turn.start >= one->received);
            one->sent = one->born + turn.start;
        }
        one->has_turn = true;
        if (one->sent >= until)
            return;
        const size_t wanted = min_size(CRYSTAL_PIECE, (size_t)(until - one->sent));
        const size_t count = mccdma_link_read(one->link, &out, wanted);
        mccdma_air_send(self->air, one->number, one->sent, (const mccdma_complex *[]){out}, count);
        one->sent += (int64_t)count;
        one->has_turn = count == wanted;
    }
}

/* Stations always have messages to send. */
static inline void crystals_run(crystals *self, double seconds)
{
    for (long left = lround(seconds * CRYSTAL_RATE / CRYSTAL_PIECE); left > 0; left--) {
        const double until = (double)(++self->pieces * CRYSTAL_PIECE);
        for (unsigned radio = 0; radio <= self->config.stations; radio++) {
            crystal_radio *one = &self->radios[radio];
            uint8_t bytes[TRAFFIC_BYTES];
            while (one->link && radio > 0 &&
                   mccdma_link_room(one->link, radio - 1, MCCDMA_FLOW_MESSAGES) >= sizeof bytes) {
                traffic_message(radio - 1, UP, one->offered++, bytes);
                mccdma_link_send(one->link, radio - 1, MCCDMA_FLOW_MESSAGES, bytes, sizeof bytes,
                                 NULL);
            }
            if (one->link)
                crystals_send(self, one, llround(until * (1 + 1e-6 * one->ppm)) + 2);
        }
        for (unsigned radio = 0; radio <= self->config.stations; radio++) {
            crystal_radio *one = &self->radios[radio];
            mccdma_complex samples[CRYSTAL_PIECE + 2], *in = samples;
            const size_t count = (size_t)(llround(until * (1 + 1e-6 * one->ppm)) - one->received);
            if (one->link) {
                assert_true(
                    mccdma_air_receive(self->air, one->number, one->received, &in, count, NULL));
                mccdma_link_process(one->link, (const mccdma_complex *[]){in}, count);
            }
            one->received += (int64_t)count;
        }
    }
}

static inline const mccdma_link_stats *crystals_stats(const crystals *self, unsigned radio,
                                                      unsigned station)
{
    return mccdma_link_get_stats(self->radios[radio].link, station);
}

#endif
