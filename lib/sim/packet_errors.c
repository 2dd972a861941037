/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A draw is one burst through the whole modem. With feedback it is a run of bursts on one evolving
 * channel, whose first half only warms the loop up. On an uplink each burst holds a packet of every
 * user. So it does on a downlink, where each user has a receiver and a channel of its own. */
#include "base/splitmix.h"
#include "modem/feedback.h"
#include "sim/real_link.h"
#include <stdio.h>
#include <string.h>

enum { DEFAULT_BYTES = 256 };
/* Chips of silence: the least before a run, and the random range before it and within it. */
enum { LEAST_LEAD_IN = 256, LEAD_IN_RANGE = 1024, GAP_RANGE = 64 };
enum { PACKETS, MISSED, HEADERS, CRCS, UNDETECTED, OPEN_LOOP }; /* tallies */
enum { TIMING, PAYLOADS, LOSSES };                              /* random streams' purposes */

/* The chance that losses keep the loop from ever closing during the warm-up. */
static const double STILL_COLD = 0.01;

typedef enum { LOST, WRONG, GOOD } fate;

typedef struct {
    experiment base;
    real_link link;
    size_t warm_up, bursts; /* in a run */
    size_t feedback_delay;
    double feedback_loss;
    size_t feedback_room;
    double eb_n0;

    unsigned first_counted, last_counted; /* senders */
    size_t sum_tally; /* an uplink's, of bits delivered over chips; otherwise 0 */

    /* On a downlink, by user: NULL for one who is not counted. `link` borrows each in turn. */
    mccdma_receiver *listeners[MAX_DOWNLINK_USERS];
    bool fade_alike;

    size_t on_air; /* the burst being sent */
    /* For each burst, one for each sender. */
    fate *fates;
    uint8_t *payloads;
    /* Likewise, the messages given while a burst was on air, in that order. */
    uint8_t *feedback;
    size_t *feedback_lengths; /* 0 where there was none */
} packet_experiment;

static void on_packet(const mccdma_packet *packet, void *context)
{
    packet_experiment *self = context;
    const real_link *link = &self->link;
    const size_t user = min_size(packet->user, link->senders - 1);
    const size_t burst = min_size(packet->sequence, self->on_air);
    const size_t at = burst * link->senders + user;
    const bool same =
        packet->sequence == burst && packet->length == link->stations[user].bytes &&
        memcmp(packet->payload, self->payloads + at * link->bytes, packet->length) == 0;
    if (self->fates[at] != GOOD)
        self->fates[at] = same ? GOOD : WRONG;
}

static void on_feedback(const uint8_t *message, size_t length, void *context)
{
    packet_experiment *self = context;
    const size_t senders = self->link.senders;
    size_t at = self->on_air * senders;
    while (self->feedback_lengths[at] > 0 && (at + 1) % senders != 0)
        at++;
    memcpy(self->feedback + at * self->feedback_room, message, length);
    self->feedback_lengths[at] = length;
}

/* Without delay, a burst's feedback shapes the very next. Every sender hears every message. */
static void pass_feedback(packet_experiment *self, random_stream *losses)
{
    if (self->on_air <= self->feedback_delay)
        return;
    const size_t senders = self->link.senders;
    const size_t first = (self->on_air - 1 - self->feedback_delay) * senders;
    for (size_t at = first; at < first + senders; at++) {
        const size_t length = self->feedback_lengths[at];
        const bool arrives = random_uniform(losses) >= self->feedback_loss && length > 0;
        for (size_t k = 0; arrives && k < senders; k++)
            mccdma_transmitter_feedback(self->link.stations[k].transmitter,
                                        self->feedback + at * self->feedback_room, length, NULL);
    }
}

static double counted_senders(const packet_experiment *self)
{
    return self->last_counted - self->first_counted + 1;
}

static double precoded_bursts(const packet_experiment *self)
{
    uint64_t bursts = 0;
    for (unsigned k = self->first_counted; k <= self->last_counted; k++)
        bursts += mccdma_transmitter_get_stats(self->link.stations[k].transmitter)->precoded;
    return (double)bursts;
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
        for (unsigned k = self->first_counted; k <= self->last_counted; k++)
            fates[self->fates[burst * self->link.senders + k]]++;
    const size_t crcs = min_size(fates[LOST], after->crc_failures - before->crc_failures);
    const size_t headers =
        min_size(fates[LOST] - crcs, unread_headers(after) - unread_headers(before));
    const size_t errors[] = {[PACKETS] = fates[LOST] + fates[WRONG],
                             [MISSED] = fates[LOST] - crcs - headers,
                             [HEADERS] = headers,
                             [CRCS] = crcs,
                             [UNDETECTED] = fates[WRONG]};
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        score_add(&scores[i], (double)(self->bursts - self->warm_up) * counted_senders(self),
                  (double)errors[i]);
}

static void count_sum_rate(const packet_experiment *self, score *sum)
{
    const real_link *link = &self->link;
    for (size_t burst = self->warm_up; burst < self->bursts; burst++) {
        size_t bytes = 0;
        for (unsigned k = self->first_counted; k <= self->last_counted; k++)
            bytes += self->fates[burst * link->senders + k] == GOOD ? link->stations[k].bytes : 0;
        score_add(sum, (double)link->burst_samples / link->sps, 8 * (double)bytes);
    }
}

static void draw_run(experiment *base, uint64_t seed, uint64_t draw, score *scores)
{
    packet_experiment *self = (packet_experiment *)base;
    real_link *link = &self->link;
    random_stream timing = random_open(seed, draw, TIMING);
    random_stream payloads = random_open(seed, draw, PAYLOADS);
    random_stream losses = random_open(seed, draw, LOSSES);
    real_link_draw(link, seed, draw);
    const size_t packets = self->bursts * link->senders;
    memset(self->fates, 0, packets * sizeof *self->fates);
    memset(self->feedback_lengths, 0, packets * sizeof *self->feedback_lengths);
    random_bytes(&payloads, self->payloads, packets * link->bytes);

    mccdma_receiver_stats before = {0};
    for (size_t burst = 0; burst < self->bursts; burst++) {
        self->on_air = burst;
        if (burst == self->warm_up)
            before = *mccdma_receiver_get_stats(link->receiver);
        pass_feedback(self, &losses);
        const size_t least = burst ? 0 : LEAST_LEAD_IN, range = burst ? GAP_RANGE : LEAD_IN_RANGE;
        const size_t lead_in = (burst ? 0 : link->listening) + least * link->sps +
                               random_next(&timing) % (range * link->sps);
        const double precoded = precoded_bursts(self);
        real_link_send(link, self->payloads + burst * link->senders * link->bytes, lead_in,
                       self->eb_n0);
        if (self->warm_up > 0 && burst >= self->warm_up)
            score_add(&scores[OPEN_LOOP], counted_senders(self),
                      counted_senders(self) - (precoded_bursts(self) - precoded));
    }
    mccdma_receiver_flush(link->receiver);
    count(self, &before, scores);
    if (self->sum_tally > 0)
        count_sum_rate(self, &scores[self->sum_tally]);
}

static void draw_downlink(experiment *base, uint64_t seed, uint64_t draw, score *scores)
{
    packet_experiment *self = (packet_experiment *)base;
    mccdma_receiver *own = self->link.receiver;
    for (unsigned k = 0; k < self->link.listeners; k++) {
        self->link.listener = k;
        self->link.receiver = self->listeners[k];
        if (self->listeners[k])
            draw_run(base, self->fade_alike ? seed : random_word(seed, k), draw, scores);
    }
    self->link.receiver = own;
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

static void plan(packet_experiment *self, const mccdma_settings *settings, const scheme *air)
{
    static const char *const names[] = {"packets",      "missed_preambles", "header_failures",
                                        "crc_failures", "undetected",       "open_loop"};
    const bool looped = air->sizes.max_feedback > 0;
    self->feedback_room = air->sizes.max_feedback + FEEDBACK_OVERHEAD;
    self->feedback_delay = settings_whole(settings, "feedback_delay");
    self->feedback_loss = settings_number(settings, "feedback_loss");
    self->warm_up = looped ? warm_up_of(self, settings_whole(settings, "feedback_age")) : 0;
    self->bursts = looped ? 2 * self->warm_up : 1;
    self->base.axis = "Eb/N0 (dB)";
    self->base.counts = OPEN_LOOP + looped;
    memcpy(self->base.names, names, sizeof names);
    if (air->sizes.uplink.users > 0) {
        self->sum_tally = self->base.counts++;
        self->base.names[self->sum_tally] = "sum";
    }
}

static void choose_counted(packet_experiment *self, const mccdma_settings *settings)
{
    const bool all = self->link.senders == 1 || settings_choice(settings, "desired") == 0;
    self->first_counted = all ? 0 : settings_whole(settings, "desired");
    self->last_counted = all ? self->link.senders - 1 : self->first_counted;
}

static bool create_listeners(packet_experiment *self, const mccdma_settings *settings,
                             mccdma_error *error)
{
    mccdma_settings *copy = mccdma_settings_copy(settings, error);
    const bool all = settings_choice(settings, "desired") == 0;
    bool created = copy != NULL;
    for (unsigned k = 0; created && k < self->link.listeners; k++) {
        if (!all && k != settings_whole(settings, "desired"))
            continue;
        if (choose_user(copy, k, error))
            self->listeners[k] = mccdma_receiver_create(copy, on_packet, self, error);
        created = self->listeners[k] != NULL;
    }
    mccdma_settings_destroy(copy);
    self->fade_alike = settings_choice(settings, "user_fading") == 1;
    self->base.draw = draw_downlink;
    return created;
}

static bool assemble(packet_experiment *self, const mccdma_settings *settings, size_t message_bits,
                     mccdma_error *error)
{
    pool *memory = &self->base.memory;
    if (message_bits % 8 != 0 || message_bits / 8 > MCCDMA_MAX_PAYLOAD)
        return fail(error, "a packet must have 1 to %d whole bytes, not %zu bits",
                    MCCDMA_MAX_PAYLOAD, message_bits);
    self->link.receiver = mccdma_receiver_create(settings, on_packet, self, error);
    scheme *air = self->link.receiver ? scheme_create(settings, error) : NULL;
    if (!air)
        return false;
    mccdma_receiver_on_feedback(self->link.receiver, on_feedback);
    plan(self, settings, air);
    const size_t bytes = message_bits || air->sizes.uplink.users ? message_bits / 8 : DEFAULT_BYTES;
    const bool linked = real_link_init(&self->link, settings, air, bytes, memory, error);
    scheme_destroy(air);
    if (!linked || (self->link.listeners > 0 && !create_listeners(self, settings, error)))
        return false;
    choose_counted(self, settings);
    const size_t packets = self->bursts * self->link.senders;
    self->fates = pool_take(memory, packets, sizeof *self->fates);
    self->payloads = pool_take(memory, packets, self->link.bytes);
    self->feedback = pool_take(memory, packets, self->feedback_room);
    self->feedback_lengths = pool_take(memory, packets, sizeof *self->feedback_lengths);
    return pool_check(memory, error);
}

static void destroy(experiment *base)
{
    packet_experiment *self = (packet_experiment *)base;
    for (unsigned k = 0; k < MAX_DOWNLINK_USERS; k++)
        mccdma_receiver_destroy(self->listeners[k]);
    real_link_free(&self->link);
    pool_release(&base->memory);
}

/* A downlink's users are no strangers, each with a transmitter: they share one, and its bursts.
 * So it is that transmitter which makes them `isr` dB stronger. Feedback, or an `isr` that one
 * burst cannot carry, leaves each user a transmitter of its own, unless multiplex=on was asked for.
 */
static bool restate_downlink(mccdma_settings *settings, mccdma_error *error)
{
    const unsigned users = settings_whole(settings, "users");
    const unsigned desired = settings_whole(settings, "desired");
    if (!settings_scheme(settings)->multiplex || scheme_sizes_of(settings).uplink.users > 0)
        return true;
    const scheme_sizes sizes = scheme_sizes_of(settings);
    const double isr = settings_number(settings, "isr");
    const bool fits = fabs(isr) <= MOST_USER_BACKOFF && isr == floor(isr);
    if (settings_choice(settings, "multiplex") == 0 && (!fits || sizes.max_feedback > 0))
        return true;
    if (desired >= users)
        return fail(error, "desired must be all or below users=%u, not %u", users, desired);
    if (users == 1 || isr == 0)
        return users == 1 || mccdma_settings_set(settings, "multiplex", "on", error);
    if (!fits || settings_choice(settings, "user_backoff") != 0)
        return fail(error,
                    "on a downlink, isr must be a whole number from -%d to %d, and 0 with "
                    "user_backoff",
                    MOST_USER_BACKOFF, MOST_USER_BACKOFF);
    char list[3 * MAX_DOWNLINK_USERS + 1], *end = list;
    for (unsigned k = 0; k < users; k++)
        end += snprintf(end, 4, k ? ",%d" : "%d", (int)fmax(k == desired ? isr : -isr, 0));
    return mccdma_settings_set(settings, "user_backoff", list, error) &&
           mccdma_settings_set(settings, "multiplex", "on", error);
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
    mccdma_settings *restated = mccdma_settings_copy(settings, error);
    const bool assembled = restated && restate_downlink(restated, error) &&
                           assemble(self, restated, message_bits, error);
    mccdma_settings_destroy(restated);
    if (assembled)
        return &self->base;
    destroy(&self->base);
    return NULL;
}
