/* SPDX-License-Identifier: GPL-3.0-or-later */
/* On one frequency, our own turns are cut out of the receiver's input. They may be 100 dB stronger
 * than the peer, and zeros in their place would mislead the front end just as much. */
#include "link/end/end.h"

#include "link/protocol/packet.h"
#include "modem/receiver.h"
#include "scheme/scheme.h"
#include "settings/settings.h"
#include "sync/estimate/taps.h"
#include "sync/synchronizer.h"
#include <stdio.h>
#include <string.h>

/* The protocol acts at multiples of this many samples, so that cuts in the stream cannot matter. */
enum { TICK = 256 };

/* The decoder's record of feedback on bursts that no peer announced, which is never sent. */
enum { STRANGER = MCCDMA_LINK_STATIONS };

static int64_t link_time(const mccdma_link *self, int64_t start, int64_t end)
{
    return start + (end > self->splice ? self->missed : self->missed_before);
}

/* Stations that may share a slot share a peer of the decoder, which keeps its users apart. */
static void choose_peer(mccdma_link *self, unsigned station)
{
    decoder_choose_peer(self->receiver->decoder, station / self->users);
}

/* Samples by which this user's first echo followed the burst's start, which is the leader's. */
static int64_t lag_of(const mccdma_link *self, const mccdma_channel *channel)
{
    const tap_tools sizes = {.links = (size_t)channel->rx_antennas * channel->streams,
                             .taps = channel->taps};
    const size_t first = taps_first(&sizes, channel->gains);
    return ((int64_t)first - (int64_t)self->receiver->decoding->first_tap) * self->sps;
}

/* The buffer that holds copies of this segment, or else a free one or the oldest. */
static combiner_choice choose_buffer(mccdma_link *self, unsigned station, uint16_t number)
{
    kept_copy *best = self->copies;
    bool afresh = true;
    for (kept_copy *one = self->copies; one < self->copies + COUNT_OF(self->copies); one++) {
        one->used = one->used && !protocol_has(self->protocol, one->station, one->number);
        const bool same = one->used && one->station == station && one->number == number;
        if (same || (afresh && best->used && (!one->used || one->time < best->time)))
            best = one;
        afresh &= !same;
    }
    *best = (kept_copy){true, station, number, self->now - self->now % TICK};
    return (combiner_choice){(int)(best - self->copies), afresh};
}

static combiner_choice identify(const header *fields, void *context)
{
    mccdma_link *self = context;
    const mccdma_packet *packet = self->receiver->decoding->leader->report.shown.packet;
    const int64_t start = link_time(self, packet->start, packet->start + (int64_t)packet->samples);
    unsigned station;
    uint16_t number;
    const unsigned user = frame_slot(&self->receiver->decoder->format, fields);
    const bool known =
        protocol_expects(self->protocol, fields->sequence, user, start, &station, &number);
    self->announced = known ? (int)station : -1;
    decoder_choose_peer(self->receiver->decoder, known ? station / self->users : STRANGER);
    return known ? choose_buffer(self, station, number) : (combiner_choice){NO_BUFFER, true};
}

static void take_feedback(const uint8_t *message, size_t length, void *context)
{
    mccdma_link *self = context;
    if (self->announced >= 0)
        loop_keep(&self->loops[self->announced], message, length);
}

/* A turn to or from another station is shaped and paced for it, so decoding would only waste time
 * and count failures. */
static void pass_over(mccdma_link *self, const mccdma_packet *packet)
{
    packet_header head;
    packet_control control;
    if (self->config->role != MCCDMA_LINK_STATION ||
        self->now - self->now % TICK < self->deaf_until ||
        !packet_parse_header(packet->payload, packet->length, &head) || head.data ||
        head.station == self->config->station ||
        !packet_parse_control(packet->payload, packet->length, &control))
        return;
    const int64_t second = (int64_t)self->config->sample_rate; /* No packet deafens for longer. */
    self->deaf_from = self->now - self->now % TICK + TICK;
    self->deaf_until = packet->start + (int64_t)packet->samples + min_place(control.rest, second);
}

static void take_report(const mccdma_report *heard, void *context)
{
    mccdma_link *self = context;
    mccdma_packet packet = *heard->packet;
    mccdma_report report = *heard;
    report.packet = &packet;
    packet.start = link_time(self, packet.start, packet.start + (int64_t)packet.samples);
    if (self->users > 1 && report.outcome == MCCDMA_BURST_OK)
        packet.start += lag_of(self, &packet.channel);
    const int station = protocol_hear(self->protocol, &report);
    if (station < 0 && report.outcome == MCCDMA_BURST_OK)
        pass_over(self, &packet);
    if (station >= 0) {
        self->speaker = (unsigned)station;
        protocol_stats(self->protocol, self->speaker)->combined +=
            report.outcome == MCCDMA_BURST_OK && self->receiver->decoder->combined;
    }
    if (station >= 0 && report.has_header && self->gives_feedback) {
        /* Of the chips outside the payload, at least half are known to the estimator. */
        const size_t known = max_size((packet.samples / self->sps - report.chips) / 2, 1);
        fading_add(&self->loops[station].fading, &packet.channel, known, packet.start);
    }
    self->announced = -1;
    choose_peer(self, self->speaker);
    if (self->on_report)
        self->on_report(&report, self->context);
}

/* In a fixed order, a weak station may be detected before the strong ones are cancelled, which
 * costs it over 3 dB. Only the powers of feedback depend on that order. */
static void cancel_strongest_first(mccdma_settings *own)
{
    if (scheme_sizes_of(own).uplink.users > 1 &&
        strcmp(mccdma_settings_get(own, "ordering"), "none") == 0 &&
        strcmp(mccdma_settings_get(own, "power"), "equal") == 0)
        mccdma_settings_set(own, "ordering", "power", NULL);
}

bool hearing_init(mccdma_link *self, const mccdma_settings *receiving, mccdma_error *error)
{
    mccdma_settings *own = mccdma_settings_copy(receiving, error);
    if (!own)
        return false;
    char longest[16];
    (void)snprintf(longest, sizeof longest, "%u", rate_longest_preamble(own));
    if (rate_longest_preamble(own) > 0)
        mccdma_settings_set(own, "preamble", longest, NULL);
    if (self->config->stations > 1)
        cancel_strongest_first(own);
    self->receiver = mccdma_receiver_create(own, NULL, self, error);
    mccdma_settings_destroy(own);
    if (!self->receiver)
        return false;
    mccdma_receiver_on_feedback(self->receiver, take_feedback);
    mccdma_receiver_on_report(self->receiver, take_report);
    self->rx_antennas = settings_whole(receiving, "rx_antennas");
    self->announced = -1;
    self->users =
        self->config->role == MCCDMA_LINK_BASE ? self->receiver->decoder->format.slots : 1;
    self->gives_feedback = scheme_sizes_of(receiving).max_feedback > 0;
    for (unsigned k = 0; self->gives_feedback && k < MCCDMA_LINK_STATIONS; k++)
        fading_init(&self->loops[k].fading, settings_whole(receiving, "tx_antennas"),
                    &self->memory);
    const combiner_config copies = {COUNT_OF(self->copies), MCCDMA_MAX_PAYLOAD, identify, self};
    return decoder_combine(self->receiver->decoder, &copies, error) &&
           decoder_keep_peers(self->receiver->decoder, STRANGER + 1, error);
}

void hearing_forget(mccdma_link *self, unsigned station)
{
    for (kept_copy *one = self->copies; one < self->copies + COUNT_OF(self->copies); one++)
        one->used &= one->station != station;
}

/* Without a flush the front end keeps what it knows of interference. But a burst that is being read
 * would swallow the next ones. */
static void miss(mccdma_link *self, int64_t count)
{
    const int64_t place = self->now - self->missed;
    if (place > self->splice) {
        if (synchronizer_under_way(self->receiver->synchronizer))
            mccdma_receiver_flush(self->receiver);
        self->splice = place;
        self->missed_before = self->missed;
    }
    self->missed += count;
    self->now += count;
}

/* A front end that is at work delays a turn's last burst, and an answer that did not wait for it
 * would call it lost. The radio keeps the greater part of the turnaround. */
static void tick(mccdma_link *self)
{
    const mccdma_synchronizer *input = self->receiver->synchronizer;
    const int64_t most = (int64_t)(0.45 * self->config->turnaround * self->config->sample_rate);
    const bool reading = synchronizer_under_way(input) != NULL;
    protocol_advance(self->protocol,
                     self->now - (reading ? min_place(synchronizer_held(input), most) : 0));
    sending_plan(self);
    if (!reading)
        choose_peer(self, self->speaker);
}

void mccdma_link_process(mccdma_link *link, const mccdma_complex *const *samples, size_t count)
{
    mccdma_link *self = link;
    for (size_t done = 0; done < count;) {
        const bool deaf = self->now >= self->deaf_from && self->now < self->deaf_until;
        int64_t run = min_place((int64_t)(count - done), TICK - self->now % TICK);
        if (self->now < self->deaf_until && self->deaf_from < self->deaf_until)
            run = min_place(run, (deaf ? self->deaf_until : self->deaf_from) - self->now);
        if (deaf) {
            miss(self, run);
        } else {
            const mccdma_complex *rest[MCCDMA_MAX_ANTENNAS];
            for (unsigned a = 0; a < self->rx_antennas; a++)
                rest[a] = samples[a] + done;
            mccdma_receiver_process(self->receiver, rest, (size_t)run);
            self->now += run;
        }
        done += (size_t)run;
        if (self->now % TICK == 0)
            tick(self);
    }
}

void mccdma_link_skip(mccdma_link *link, uint64_t count)
{
    const uint64_t longest = 1ULL << 44; /* Any timeout is over by then, and no time overflows. */
    miss(link, (int64_t)(count < longest ? count : longest));
}
