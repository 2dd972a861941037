/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A draw is one burst through the whole modem. With feedback it is a run of bursts on one evolving
 * channel, whose first half only warms the loop up. */
#include "link/feedback.h"
#include "sim/real_link.h"
#include <string.h>

enum { DEFAULT_BYTES = 256 };
/* Chips of silence: the least before a run, and the random range before it and within it. */
enum { LEAST_LEAD_IN = 256, LEAD_IN_RANGE = 1024, GAP_RANGE = 64 };
enum { PACKETS, MISSED, HEADERS, CRCS, UNDETECTED, OPEN_LOOP }; /* tallies */
enum { TIMING, PAYLOADS, LOSSES };                              /* random streams' purposes */

/* The chance that losses keep the loop from ever closing during the warm-up. */
static const double STILL_COLD = 0.01;

/* What became of one burst. */
typedef struct {
    enum { LOST, WRONG, GOOD } fate;
    size_t feedback_length; /* of the message given while it was on air; 0 if none */
} outcome;

typedef struct {
    experiment base;
    real_link link;
    size_t warm_up, bursts; /* in a run */
    size_t feedback_delay;
    double feedback_loss;
    size_t feedback_room;
    double eb_n0;

    size_t on_air; /* the burst being sent */
    outcome *outcomes;
    uint8_t *payloads, *feedback; /* of each burst */
} packet_experiment;

static void on_packet(const mccdma_packet *packet, void *context)
{
    packet_experiment *self = context;
    const size_t bytes = self->link.bytes;
    const size_t burst = min_size(packet->sequence, self->on_air);
    const bool same = packet->sequence == burst && packet->length == bytes &&
                      memcmp(packet->payload, self->payloads + burst * bytes, bytes) == 0;
    if (self->outcomes[burst].fate != GOOD)
        self->outcomes[burst].fate = same ? GOOD : WRONG;
}

static void on_feedback(const uint8_t *message, size_t length, void *context)
{
    packet_experiment *self = context;
    memcpy(self->feedback + self->on_air * self->feedback_room, message, length);
    self->outcomes[self->on_air].feedback_length = length;
}

/* Without delay, a burst's feedback shapes the very next. */
static void pass_feedback(packet_experiment *self, random_stream *losses)
{
    if (self->on_air <= self->feedback_delay)
        return;
    const size_t burst = self->on_air - 1 - self->feedback_delay;
    const size_t length = self->outcomes[burst].feedback_length;
    if (random_uniform(losses) >= self->feedback_loss && length > 0)
        mccdma_transmitter_feedback(self->link.stations[0].transmitter,
                                    self->feedback + burst * self->feedback_room, length, NULL);
}

static uint64_t unread_headers(const mccdma_receiver_stats *stats)
{
    return stats->header_failures + stats->other_version + stats->other_profile;
}

/* Each lost packet is put down to the furthest stage that the receiver reports failing at. */
static void count(const packet_experiment *self, const mccdma_receiver_stats *before, score *scores)
{
    const mccdma_receiver_stats *after = mccdma_receiver_get_stats(self->link.receiver);
    size_t fates[GOOD + 1] = {0};
    for (size_t burst = self->warm_up; burst < self->bursts; burst++)
        fates[self->outcomes[burst].fate]++;
    const size_t crcs = min_size(fates[LOST], after->crc_failures - before->crc_failures);
    const size_t headers =
        min_size(fates[LOST] - crcs, unread_headers(after) - unread_headers(before));
    const size_t errors[] = {[PACKETS] = fates[LOST] + fates[WRONG],
                             [MISSED] = fates[LOST] - crcs - headers,
                             [HEADERS] = headers,
                             [CRCS] = crcs,
                             [UNDETECTED] = fates[WRONG]};
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        score_add(&scores[i], (double)(self->bursts - self->warm_up), (double)errors[i]);
}

static void draw_run(experiment *base, uint64_t seed, uint64_t draw, score *scores)
{
    packet_experiment *self = (packet_experiment *)base;
    real_link *link = &self->link;
    random_stream timing = random_open(seed, draw, TIMING);
    random_stream payloads = random_open(seed, draw, PAYLOADS);
    random_stream losses = random_open(seed, draw, LOSSES);
    real_link_draw(link, seed, draw);
    memset(self->outcomes, 0, self->bursts * sizeof *self->outcomes);
    random_bytes(&payloads, self->payloads, self->bursts * link->bytes);

    const mccdma_transmitter_stats *sent =
        mccdma_transmitter_get_stats(link->stations[0].transmitter);
    mccdma_receiver_stats before = {0};
    for (size_t burst = 0; burst < self->bursts; burst++) {
        self->on_air = burst;
        if (burst == self->warm_up)
            before = *mccdma_receiver_get_stats(link->receiver);
        pass_feedback(self, &losses);
        const size_t least = burst ? 0 : LEAST_LEAD_IN, range = burst ? GAP_RANGE : LEAD_IN_RANGE;
        const size_t lead_in = least * link->sps + random_next(&timing) % (range * link->sps);
        const uint64_t precoded = sent->precoded;
        real_link_send(link, self->payloads + burst * link->bytes, lead_in, self->eb_n0);
        if (burst >= self->warm_up)
            score_add(&scores[OPEN_LOOP], 1, sent->precoded == precoded);
    }
    mccdma_receiver_flush(link->receiver);
    count(self, &before, scores);
}

static bool tune(experiment *base, double x, mccdma_error *error)
{
    (void)error;
    ((packet_experiment *)base)->eb_n0 = x;
    return true;
}

/* Bursts until the first feedback arrives, and then until some has surely got through. */
static size_t warm_up_of(const packet_experiment *self, size_t feedback_age)
{
    size_t bursts = self->feedback_delay + 1;
    const double loss = self->feedback_loss;
    while (loss < 1 && bursts < feedback_age &&
           pow(loss, (double)(bursts - self->feedback_delay)) > STILL_COLD)
        bursts++;
    return bursts;
}

static bool plan(packet_experiment *self, const mccdma_settings *settings, mccdma_error *error)
{
    static const char *const names[] = {"packets",      "missed_preambles", "header_failures",
                                        "crc_failures", "undetected",       "open_loop"};
    scheme *air = scheme_create(settings, error);
    if (!air)
        return false;
    const bool looped = air->max_advice > 0;
    self->feedback_room = air->max_advice + FEEDBACK_OVERHEAD;
    scheme_destroy(air);

    self->feedback_delay = settings_whole(settings, "feedback_delay");
    self->feedback_loss = settings_number(settings, "feedback_loss");
    self->warm_up = looped ? warm_up_of(self, settings_whole(settings, "feedback_age")) : 0;
    self->bursts = looped ? 2 * self->warm_up : 1;
    self->base.axis = "Eb/N0 (dB)";
    self->base.counts = OPEN_LOOP + looped;
    memcpy(self->base.names, names, sizeof names);
    return true;
}

static bool assemble(packet_experiment *self, const mccdma_settings *settings, size_t message_bits,
                     mccdma_error *error)
{
    pool *memory = &self->base.memory;
    if (message_bits % 8 != 0 || message_bits / 8 > MCCDMA_MAX_PAYLOAD)
        return fail(error, "a packet must have 1 to %d whole bytes, not %zu bits",
                    MCCDMA_MAX_PAYLOAD, message_bits);
    self->link.bytes = message_bits ? message_bits / 8 : DEFAULT_BYTES;
    self->link.receiver = mccdma_receiver_create(settings, on_packet, self, error);
    if (!self->link.receiver || !plan(self, settings, error))
        return false;
    mccdma_receiver_on_feedback(self->link.receiver, on_feedback);
    self->outcomes = pool_take(memory, self->bursts, sizeof *self->outcomes);
    self->payloads = pool_take(memory, self->bursts, self->link.bytes);
    self->feedback = pool_take(memory, self->bursts, self->feedback_room);
    return real_link_init(&self->link, settings, memory, error);
}

static void destroy(experiment *base)
{
    real_link_free(&((packet_experiment *)base)->link);
    pool_release(&base->memory);
}

experiment *packet_experiment_create(const mccdma_settings *settings, size_t message_bits,
                                     mccdma_error *error)
{
    packet_experiment *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->base.tune = tune;
    self->base.draw = draw_run;
    self->base.destroy = destroy;
    if (assemble(self, settings, message_bits, error))
        return &self->base;
    destroy(&self->base);
    return NULL;
}
