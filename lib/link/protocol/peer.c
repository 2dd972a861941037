/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/protocol/peer.h"

#include "base/splitmix.h"
#include <string.h>

static const double GOODPUT_SECONDS = 1; /* between counts */
static const double BUSY_SECONDS = 3;    /* after an IP message; longer than between two pings */
enum { LEAST_SEGMENT = 32 };
enum { USUAL_MODE, STURDIER_MODE }; /* tags of segments */
enum { SHARED_MISSES = 16 };        /* in a row, before one of several stations is gone */

/* A turn's mode is chosen before it begins, so a turn ends once the right mode is likely to have
 * moved by TRACKED_DB. Within that, it is so many times as long as the polling that it costs. */
static const double TRACKED_DB = 2.5, DRIFT_SECONDS = 1;
static const double LONG_TURN = 10, BRIEF_TURN = 1.5;

/* Losses while the SNR moves by more than this say nothing about a mode's need. A margin against
 * them would cost more than repeating them does. */
static const float STILL_DB = 1;

static bool at_station(const peer *self)
{
    return self->end->config.role == MCCDMA_LINK_STATION;
}

static uint32_t pairing(const peer *self)
{
    if (self->session == 0)
        return 0;
    const uint32_t own = self->end->session;
    const uint64_t hash =
        at_station(self) ? random_word(self->session, own) : random_word(own, self->session);
    return 1 + hash % PACKET_PAIRING_MASK;
}

static void copy_counts(peer *self)
{
    const arq_counts *counts = arq_get_counts(self->queues);
    memcpy(self->stats.queued, counts->queued, sizeof counts->queued);
    memcpy(self->stats.acknowledged, counts->acknowledged, sizeof counts->acknowledged);
    memcpy(self->stats.delivered, counts->delivered, sizeof counts->delivered);
    self->stats.dropped = counts->dropped + self->too_late;
}

static void note_flow(link_end *end, mccdma_link_flow flow)
{
    if (flow == MCCDMA_FLOW_IP)
        end->busy_until = end->now + samples_in(end, BUSY_SECONDS);
}

static void deliver(void *context, mccdma_link_flow flow, const uint8_t *message, size_t length)
{
    peer *self = context;
    const protocol_hooks *hooks = &self->end->hooks;
    note_flow(self->end, flow);
    copy_counts(self);
    if (hooks->deliver)
        hooks->deliver(self->station, flow, message, length, hooks->context);
}

static void settle(void *context, const arq_fate *fate)
{
    peer *self = context;
    const bool telling = self->misses == 0 && self->still && fate->tag == USUAL_MODE;
    if (fate->tries > 0) {
        if (telling && !fate->arrived)
            rate_on_lost_repeat(&self->rate);
        return;
    }
    self->stats.first_tries++;
    self->stats.first_losses += !fate->arrived;
    if (telling)
        rate_on_outcome(&self->rate, fate->arrived);
}

static void show_mode(peer *self, const rate_mode *mode)
{
    self->stats.modulation = mode->fields.mode.modulation;
    self->stats.code_rate = mode->fields.code_rate;
    self->stats.codes = mode->fields.mode.codes;
}

void peer_init(peer *self, link_end *end, unsigned station, pool *memory)
{
    *self = (peer){.end = end, .station = station};
    self->queues = arq_create(memory, &(arq_config){.queue_time = end->config.queue_time,
                                                    .deliver = deliver,
                                                    .settle = settle,
                                                    .context = self});
    rate_init(&self->rate, end->ladder);
    show_mode(self, rate_data_mode(&self->rate));
}

static double seconds_now(const link_end *end)
{
    return (double)end->now / end->config.sample_rate;
}

bool peer_send(peer *self, mccdma_link_flow flow, const uint8_t *message, size_t length,
               mccdma_error *error)
{
    if (self->stats.state != MCCDMA_PEER_CLOSED) {
        if (!arq_send(self->queues, flow, message, length, seconds_now(self->end), error))
            return false;
        note_flow(self->end, flow);
    } else if (flow == MCCDMA_FLOW_IP) { /* A network interface does not know of the close. */
        self->too_late++;
    } else {
        return fail(error, "the link with station %u is closed", self->station);
    }
    copy_counts(self);
    return true;
}

bool peer_finished(const peer *self)
{
    return self->closed && self->stats.closing && arq_idle(self->queues);
}

/* Bits a second since `before`, which it brings up to date. */
static double count_goodput(const uint64_t bytes[ARQ_FLOWS], uint64_t *before, double seconds)
{
    uint64_t total = 0;
    for (unsigned flow = 0; flow < ARQ_FLOWS; flow++)
        total += bytes[flow];
    const double goodput = 8 * (double)(total - *before) / seconds;
    *before = total;
    return goodput;
}

void peer_advance(peer *self)
{
    const link_end *end = self->end;
    mccdma_link_stats *stats = &self->stats;
    const double seconds = (double)(end->now - self->counted) / end->config.sample_rate;
    if (seconds >= GOODPUT_SECONDS) {
        stats->goodput = count_goodput(stats->acknowledged, &self->acknowledged, seconds);
        stats->peer_goodput = count_goodput(stats->delivered, &self->delivered, seconds);
        self->counted = end->now;
    }
    /* A base cannot miss a station that it has not polled, and one round of several stations can
     * outlast the timeout. */
    const unsigned enough = end->config.stations > 1 ? SHARED_MISSES : 1;
    if (stats->state == MCCDMA_PEER_UP && (at_station(self) || self->misses >= enough) &&
        end->now - self->heard > samples_in(end, end->config.timeout))
        stats->state = peer_finished(self) ? MCCDMA_PEER_CLOSED : MCCDMA_PEER_GONE;
}

void peer_measure(peer *self, const mccdma_report *burst)
{
    rate_measure(&self->meter, burst);
    self->stats.snr_db = self->meter.report.snr_db;
}

void peer_take_data(peer *self, const packet_header *head, const uint8_t *bytes, size_t length)
{
    if (self->session == 0 || head->pairing != pairing(self))
        return;
    self->heard = self->end->now;
    self->stats.malformed += !arq_receive(self->queues, bytes, length);
}

static void restart(peer *self, uint32_t session)
{
    const protocol_hooks *hooks = &self->end->hooks;
    if (self->session != 0) {
        self->stats.restarts++;
        arq_restart(self->queues);
        copy_counts(self);
    }
    self->session = session;
    self->stats.closing = self->stats.file_refused = false;
    self->stats.state = MCCDMA_PEER_UP;
    self->heard = self->end->now;
    if (hooks->restart)
        hooks->restart(hooks->context, self->station);
}

static void take_report(peer *self, rate_report report)
{
    rate_on_report(&self->rate, report);
    const float need_db = rate_data_mode(&self->rate)->need_db;
    const link_end *end = self->end;
    self->drift *=
        exp((double)(self->reported - end->now) / end->config.sample_rate / DRIFT_SECONDS);
    if (self->reported > 0)
        self->drift += fabsf(need_db - self->need_db) / DRIFT_SECONDS;
    self->reported = end->now;
    self->need_db = need_db;
}

void peer_take_control(peer *self, const packet_header *head, const packet_control *control,
                       bool current)
{
    const protocol_hooks *hooks = &self->end->hooks;
    if (control->session != 0 && control->session != self->session)
        restart(self, control->session);
    self->paired = self->session != 0 && head->pairing == pairing(self);
    self->untimed = control->untimed;
    self->still = fabsf(control->report.snr_db - self->stats.peer_snr_db) < STILL_DB;
    if (self->paired) {
        self->heard = self->end->now;
        self->stats.closing = control->closing;
        self->stats.file_refused = control->no_file;
        if (self->stats.state == MCCDMA_PEER_GONE)
            self->stats.state = MCCDMA_PEER_UP;
        if (current)
            self->stats.malformed += !arq_acknowledge(self->queues, &control->ack);
        copy_counts(self);
        if (control->feedback_length > 0 && hooks->take_feedback)
            hooks->take_feedback(hooks->context, self->station, control->feedback,
                                 control->feedback_length);
    }
    if (control->has_report)
        self->stats.peer_snr_db = control->report.snr_db;
    /* Until the peer has heard us, the best guess is that both directions are alike. */
    if (current)
        take_report(self, control->has_report ? control->report : self->meter.report);
}

static int64_t burst_samples(const link_end *end, const rate_mode *mode, size_t bytes)
{
    return (int64_t)(rate_burst_chips(end->ladder, mode, bytes) * end->sps + end->hooks.gap);
}

int64_t peer_control_samples(const peer *self, size_t bytes)
{
    return burst_samples(self->end, rate_control_mode(&self->rate), bytes);
}

int64_t peer_turn_samples(const peer *self, bool brief)
{
    const link_end *end = self->end;
    if (end->config.turn > 0)
        return samples_in(end, end->config.turn);
    const double control = (double)peer_control_samples(self, CONTROL_BYTES);
    const double turnarounds = 2.0 * (double)samples_in(end, end->config.turnaround);
    const double longest = (brief ? BRIEF_TURN : LONG_TURN) * (2 * control + turnarounds);
    const double seconds = TRACKED_DB / fmax(self->drift, TRACKED_DB / MOST_TURN);
    const double tracking = fmax(seconds * end->config.sample_rate, 2 * (control + turnarounds));
    return llround(fmin(longest, tracking));
}

/* Describes burst `index` of the turn, whose payload is in place, and returns its time. */
static int64_t set_burst(peer *self, size_t index, const rate_mode *mode, size_t length,
                         unsigned tries)
{
    link_end *end = self->end;
    const size_t chips = rate_burst_chips(end->ladder, mode, length);
    end->turn.bursts[index] =
        (protocol_burst){mode,      end->payloads + index * MCCDMA_MAX_PAYLOAD,
                         length,    chips * end->sps,
                         tries,     self->station,
                         index == 0};
    self->stats.chips += chips;
    return burst_samples(end, mode, length);
}

/* The longest payload, up to `most`, whose burst takes no more than `samples`. */
static size_t bytes_within(const link_end *end, const rate_mode *mode, int64_t samples, size_t most)
{
    size_t bytes = 0;
    for (size_t step = MCCDMA_MAX_PAYLOAD; step > 0; step /= 2)
        if (bytes + step <= most && burst_samples(end, mode, bytes + step) <= samples)
            bytes += step;
    return bytes;
}

/* A short burst is mostly preamble, so a sturdier mode costs it little. That spares pings and TCP's
 * acknowledgements the delay of a repeat. */
static const rate_mode *mode_for(const peer *self, size_t length)
{
    rate_control cautious = self->rate;
    rate_on_silence(&cautious);
    const rate_mode *usual = rate_data_mode(&self->rate), *sturdier = rate_data_mode(&cautious);
    const bool cheap =
        length <= PACKET_HEADER + 2 * ARQ_SMALL && length <= sturdier->bytes &&
        burst_samples(self->end, sturdier, length) <= 2 * burst_samples(self->end, usual, length);
    return cheap && self->end->now < self->end->busy_until ? sturdier : usual;
}

/* Whether a control burst of fixed length could also announce this segment. */
static bool can_announce(const peer *self, packet_header head, packet_control control,
                         uint8_t number, int64_t samples)
{
    if (!self->end->fixed_length || control.count == 0)
        return true;
    control.numbers[control.count++] = number;
    control.rest += samples;
    control.feedback_length = 0;
    head.data = false;
    return packet_put_control(&head, &control, self->end->payloads) <
           rate_control_mode(&self->rate)->bytes;
}

/* As peer_fill_turn, with times that leave out the control burst. Returns the time that a first
 * burst needs. */
static int64_t add_data(peer *self, packet_header head, packet_control *control, int64_t wanted,
                        int64_t allowed)
{
    link_end *end = self->end;
    const rate_mode *mode = rate_data_mode(&self->rate);
    /* A much shorter burst would be mostly preamble. */
    const size_t least = max_size(mode->bytes / 8, PACKET_HEADER + LEAST_SEGMENT);
    /* A lost segment stays whole, so that its copies combine, unless it would take far too long. */
    const size_t most = bytes_within(
        end, mode, wanted + wanted / 2,
        end->fixed_length ? mode->bytes : min_size(2 * mode->bytes, MCCDMA_MAX_PAYLOAD));
    int64_t needed = burst_samples(end, mode, least);
    head.data = true;
    while (control->count < end->most_bursts) {
        const size_t bytes =
            max_size(bytes_within(end, mode, wanted - control->rest, mode->bytes), least);
        arq_segment segment;
        if (!arq_peek(self->queues, bytes - PACKET_HEADER, max_size(most, bytes) - PACKET_HEADER,
                      &segment))
            break;
        const size_t length = PACKET_HEADER + segment.length;
        const rate_mode *used = mode_for(self, length);
        const int64_t samples = burst_samples(end, used, length);
        if (control->count == 0)
            needed = max_place(needed, samples);
        if (control->rest + samples > (control->count == 0 ? allowed : wanted) ||
            !can_announce(self, head, *control, (uint8_t)segment.number, samples))
            break;
        control->numbers[control->count++] = (uint8_t)segment.number;
        uint8_t *payload = end->payloads + control->count * MCCDMA_MAX_PAYLOAD;
        packet_put_header(&head, payload);
        arq_take(self->queues, &segment, used == mode ? USUAL_MODE : STURDIER_MODE,
                 payload + PACKET_HEADER);
        control->rest += set_burst(self, control->count, used, length, segment.tries);
        self->stats.bursts++;
        self->stats.retries += segment.tries > 0;
        show_mode(self, mode);
    }
    return needed;
}

static void add_feedback(const peer *self, packet_control *control)
{
    const protocol_hooks *hooks = &self->end->hooks;
    if (!hooks->give_feedback)
        return;
    const size_t length = hooks->give_feedback(hooks->context, self->station, &control->feedback);
    control->feedback_length = length <= PROTOCOL_FEEDBACK ? length : 0;
}

void peer_fill_turn(peer *self, packet_control *control, int64_t wanted, int64_t allowed)
{
    enum { NUMBERS_BYTES = 12 }; /* what the data add to a control packet, as a rule */
    link_end *end = self->end;
    const packet_header head = {
        .from_station = at_station(self), .station = self->station, .pairing = pairing(self)};
    arq_begin_turn(self->queues, seconds_now(end));
    copy_counts(self);
    control->closing = self->closed && arq_idle(self->queues);
    control->no_file = self->no_file;
    control->done = peer_finished(self);
    control->untimed = end->config.untimed;
    control->session = self->paired ? 0 : end->session;
    control->has_report = self->meter.measured;
    control->report = self->meter.report;
    arq_get_ack(self->queues, &control->ack);

    /* After a miss the channel is unknown, and short turns find it soonest. */
    if (self->paired && self->misses == 0) {
        /* Feedback is measured on data, so the first go open loop: one short burst is enough. */
        if (end->uses_feedback && self->stats.bursts == 0)
            wanted = 0;
        add_feedback(self, control);
        const int64_t lead = peer_control_samples(
            self, packet_put_control(&head, control, end->payloads) + NUMBERS_BYTES);
        const int64_t needed =
            add_data(self, head, control, min_place(wanted, allowed) - lead, allowed - lead);
        /* With room to spare, since the mode may be slower by then. */
        if (at_station(self))
            control->answer = max_place(control->answer, lead + needed + (lead + needed) / 2);
    }
    if (end->fixed_length &&
        packet_put_control(&head, control, end->payloads) > rate_control_mode(&self->rate)->bytes)
        control->feedback_length = 0;
    const size_t length = packet_put_control(&head, control, end->payloads);
    end->turn.station = self->station;
    end->turn.count = 1 + control->count;
    end->turn.samples =
        (size_t)(control->rest + set_burst(self, 0, rate_control_mode(&self->rate), length, 0));
}
