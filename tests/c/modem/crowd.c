/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/crowd.h"

#include "settings/settings.h"
#include <mccdma/channel_model.h>
#include <mccdma/error_rate.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TAIL_CHIPS = 256 };

static void set_number(mccdma_settings *settings, const char *key, double value)
{
    char text[32];
    (void)snprintf(text, sizeof text, "%.9g", value);
    assert_true(mccdma_settings_set(settings, key, text, NULL));
}

static void free_signal(signal_buffer *buffer)
{
    for (unsigned a = 0; a < buffer->antennas; a++)
        free(buffer->samples[a]);
}

static void add_burst(crowd *self, const signal_buffer *burst, size_t start, double energy)
{
    double own = 0;
    for (unsigned a = 0; a < burst->antennas; a++)
        for (size_t n = 0; n < burst->count; n++)
            own += power_of(burst->samples[a][n]);
    const float gain = (float)sqrt(energy * burst->antennas / own);
    signal_resize(&self->air, max_size(self->air.count, start + burst->count));
    for (unsigned a = 0; a < burst->antennas; a++)
        for (size_t n = 0; n < burst->count; n++)
            self->air.samples[a][start + n] += gain * burst->samples[a][n];
}

static void add_user(crowd *self, unsigned user, double power, test_random *random)
{
    const crowd_plan *plan = &self->plan;
    mccdma_error error;
    mccdma_settings *settings = mccdma_settings_copy(self->settings, NULL);
    set_number(settings, "user", user);
    mccdma_transmitter *transmitter = mccdma_transmitter_create(settings, &error);
    set_number(settings, "users", 1);
    set_number(settings, "clock_ppm", plan->clock_ppm * (2 * draw_uniform(random) - 1));
    mccdma_channel_model *channel = mccdma_channel_model_create(settings, &error);
    if (!transmitter || !channel)
        fail_msg("%s", error.message);
    mccdma_channel_model_set_carrier_offset(channel, plan->offset * (2 * draw_uniform(random) - 1),
                                            NULL);
    signal_buffer sent = {.antennas = settings_whole(settings, "tx_antennas")};
    signal_buffer received = {.antennas = self->air.antennas};
    size_t place = 0;
    for (unsigned burst = 0; burst < plan->bursts; burst++) {
        uint8_t payload[MCCDMA_MAX_PAYLOAD];
        mccdma_test_packet(user, burst, plan->length, payload);
        const size_t count = mccdma_transmitter_begin(transmitter, payload, plan->length, NULL);
        signal_resize(&sent, 0);
        signal_resize(&sent, count + (size_t)TAIL_CHIPS * settings_whole(settings, "sps"));
        signal_resize(&received, sent.count);
        mccdma_transmitter_read(transmitter, sent.samples, count);
        mccdma_channel_model_draw(channel, draw_word(random), 0);
        mccdma_channel_model_process(channel, (const mccdma_complex *const *)sent.samples,
                                     sent.count, received.samples);
        place +=
            (size_t)((burst == 0 ? 1 : 2 * plan->pause) * (double)count * draw_uniform(random));
        self->starts[user][burst] = (int64_t)place;
        add_burst(self, &received, place, power * (double)count);
        place += count;
    }
    free_signal(&sent);
    free_signal(&received);
    mccdma_channel_model_destroy(channel);
    mccdma_transmitter_destroy(transmitter);
    mccdma_settings_destroy(settings);
}

crowd *crowd_send(crowd_plan plan)
{
    crowd *self = calloc(1, sizeof *self);
    if (!self)
        abort();
    mccdma_error error;
    self->plan = plan;
    self->settings = mccdma_settings_parse(plan.profile, strlen(plan.profile), &error);
    if (!self->settings || !mccdma_settings_check(self->settings, &error))
        fail_msg("%s", error.message);
    self->users = settings_whole(self->settings, "users");
    self->air.antennas = settings_whole(self->settings, "rx_antennas");
    assert_true(self->users <= CROWD_USERS && plan.bursts <= CROWD_BURSTS);
    test_random random = {plan.seed, 0};
    const double strongest = 0.003;
    for (unsigned user = 0; user < self->users; user++) {
        const unsigned rank = crowd_rank(self, user);
        add_user(self, user, strongest * pow(10, -plan.step_db * rank / 10), &random);
    }
    const double noise =
        strongest * pow(10, -(plan.step_db * (self->users - 1) + plan.snr_db) / 10);
    const float deviation = (float)sqrt(noise * settings_whole(self->settings, "sps"));
    for (unsigned a = 0; a < self->air.antennas; a++)
        for (size_t n = 0; n < self->air.count; n++)
            self->air.samples[a][n] += deviation * draw_gaussian(&random);
    return self;
}

void crowd_free(crowd *self)
{
    free_signal(&self->air);
    mccdma_settings_destroy(self->settings);
    free(self);
}

static void count_report(const mccdma_report *report, void *context)
{
    crowd_tally *tally = context;
    const mccdma_packet *packet = report->packet;
    uint32_t snr;
    memcpy(&snr, &packet->snr_db, sizeof snr);
    tally->digest = random_word(tally->digest ^ (uint64_t)packet->start, snr + report->outcome);
    if (report->outcome != MCCDMA_BURST_OK) {
        tally->failures += report->has_header;
        return;
    }
    const crowd *sent = tally->sent;
    uint8_t payload[MCCDMA_MAX_PAYLOAD];
    mccdma_test_packet(packet->user, packet->sequence, packet->length, payload);
    tally->wrong += packet->sequence < tally->next[packet->user] ||
                    packet->length != sent->plan.length ||
                    memcmp(payload, packet->payload, packet->length) != 0 ||
                    llabs(packet->start - sent->starts[packet->user][packet->sequence]) >
                        (long long)TAIL_CHIPS * settings_whole(sent->settings, "sps");
    tally->next[packet->user] = packet->sequence + 1;
    tally->packets[packet->user]++;
    tally->all++;
}

mccdma_receiver *crowd_receiver(const crowd *self, crowd_tally *tally)
{
    *tally = (crowd_tally){.sent = self};
    mccdma_error error;
    mccdma_receiver *receiver =
        mccdma_receiver_create_all_users(self->settings, NULL, tally, &error);
    if (!receiver)
        fail_msg("%s", error.message);
    mccdma_receiver_on_report(receiver, count_report);
    return receiver;
}

void crowd_play(const crowd *self, mccdma_receiver *receiver, size_t largest)
{
    test_random cuts = {largest, 0};
    for (size_t done = 0; done < self->air.count;) {
        const size_t count = min_size(1 + draw_word(&cuts) % largest, self->air.count - done);
        const mccdma_complex *from[MCCDMA_MAX_ANTENNAS];
        for (unsigned a = 0; a < self->air.antennas; a++)
            from[a] = self->air.samples[a] + done;
        mccdma_receiver_process(receiver, from, count);
        done += count;
    }
}
