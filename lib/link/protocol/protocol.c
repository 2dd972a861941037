/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Only the base keeps timers: a station speaks when it has heard a poll, and at no other time.
 *
 *   one frequency    base     poll data data              poll data ...
 *                    station                 answer data
 *
 *   two, when both   base     poll          control data data  poll
 *   ends have data   station       answer data data data
 *
 *   in one slot      base     poll data poll data               poll ...
 *                    station 0                    answer data data
 *                    station 1                    answer data
 *
 * A station is polled alone until it is ranged: see slot.h.
 *
 * In every case, each acknowledgement that counts was made after all that it speaks of. */
#include "link/protocol/protocol.h"

#include "base/checks.h"
#include "base/splitmix.h"
#include "link/protocol/state.h"
#include "scheme/scheme.h"
#include "settings/settings.h"

/* In seconds. */
static const double TURNAROUND = 0.006, MOST_TURNAROUND = 1;
static const double QUEUE_TIME = 0.05, MOST_QUEUE_TIME = 60;
static const double TIMEOUT = 5, MOST_TIMEOUT = 86400;

static const double POWER_SPREAD = 10, MOST_POWER_SPREAD = 100; /* dB */

enum {
    /* The default's least, since the front end may hold a turn's end back for 0.45 of this. */
    TURNAROUND_CHIPS = 2600,
    LEAST_BURST = 48,   /* bytes: a control packet with the longest bitmap */
    TIMEOUT_POLLS = 16, /* the default timeout holds at least so many of the sturdiest */
};

static bool is_base(const protocol *p)
{
    return p->end.config.role == MCCDMA_LINK_BASE;
}

static bool knows(const protocol *p, unsigned station)
{
    return station >= p->first && station - p->first < p->count;
}

static bool check_time(const char *name, double *seconds, double usual, double most,
                       mccdma_error *error)
{
    if (!(*seconds >= 0 && *seconds <= most))
        return fail(error, "%s must be 0 to %g seconds, not %g", name, most, *seconds);
    if (*seconds == 0)
        *seconds = usual;
    return true;
}

static bool check_config(mccdma_link_config *config, unsigned sps, mccdma_error *error)
{
    if (config->role != MCCDMA_LINK_BASE && config->role != MCCDMA_LINK_STATION)
        return fail(error, "role must be base or station");
    if (!(config->sample_rate >= 1e3 && config->sample_rate <= 1e9))
        return fail(error, "sample_rate must be 1e3 to 1e9, not %g", config->sample_rate);
    config->stations = max_size(config->stations, 1);
    const double turnaround =
        fmin(fmax(TURNAROUND, TURNAROUND_CHIPS * sps / config->sample_rate), MOST_TURNAROUND);
    return check_range("station", config->station, 0, MCCDMA_LINK_STATIONS - 1, error) &&
           check_range("stations", config->stations, 1, MCCDMA_LINK_STATIONS, error) &&
           check_time("turnaround", &config->turnaround, turnaround, MOST_TURNAROUND, error) &&
           check_time("turn", &config->turn, 0, MOST_TURN, error) &&
           check_time("queue_time", &config->queue_time, QUEUE_TIME, MOST_QUEUE_TIME, error) &&
           check_time("timeout", &config->timeout, 0, MOST_TIMEOUT, error);
}

static bool check_room(const rate_ladder *ladder, mccdma_error *error)
{
    const size_t bytes =
        min_size(rate_ladder_mode(ladder, 0)->bytes, sturdiest_control(ladder)->bytes);
    return bytes >= LEAST_BURST ||
           fail(error,
                "a link needs bursts of at least %d bytes, and this uplink's hold %zu: raise slot",
                LEAST_BURST, bytes);
}

static bool set_up(protocol *p, const mccdma_settings *sending, const mccdma_settings *receiving,
                   mccdma_error *error)
{
    link_end *end = &p->end;
    mccdma_link_config *config = &end->config;
    end->most_bursts = PROTOCOL_BURSTS;
    const bool together = is_base(p) && config->stations > 1 && !config->untimed;
    p->users = together ? max_size(scheme_sizes_of(receiving).uplink.users, 1) : 1;
    protocol_set_slots(p, false, 0, NULL);
    end->fixed_length = rate_longest_preamble(sending) == 0;
    if (!mccdma_settings_uses_feedback(sending, &end->uses_feedback, error))
        return false;
    end->session = 1 + random_word(config->seed, config->role) % UINT32_MAX;
    const size_t burst_chips = (size_t)samples_in(end, MOST_TURN) / end->sps;
    end->ladder = rate_ladder_create(sending, burst_chips, config->fixed_mode, error);
    if (end->ladder && end->fixed_length && !check_room(end->ladder, error))
        return false;
    rate_ladder *reverse = /* fixed, as only its control modes count */
        end->ladder ? rate_ladder_create(receiving, burst_chips, true, error) : NULL;
    if (!reverse)
        return false;
    p->longest_answer = (int64_t)(end->sps * rate_burst_chips(reverse, sturdiest_control(reverse),
                                                              CONTROL_BYTES + ARQ_BITMAP));
    rate_ladder_destroy(reverse);
    p->fixed_answers = rate_longest_preamble(receiving) == 0;

    p->turnaround = max_place(samples_in(end, config->turnaround), 2);
    p->start = p->turnaround;
    if (config->timeout == 0)
        config->timeout =
            fmax(TIMEOUT, TIMEOUT_POLLS * 2.0 * (double)(p->longest_answer + p->turnaround) /
                              config->sample_rate);
    p->first = is_base(p) ? 0 : config->station;
    p->count = is_base(p) ? config->stations : 1;
    p->served = p->sought = p->count - 1;
    end->payloads = p->payloads = pool_take(&p->memory, 1 + PROTOCOL_BURSTS, MCCDMA_MAX_PAYLOAD);
    for (unsigned station = p->first; knows(p, station); station++)
        peer_init(&p->peers[station], end, station, &p->memory);
    return pool_check(&p->memory, error);
}

protocol *protocol_create(const mccdma_settings *sending, const mccdma_settings *receiving,
                          const mccdma_link_config *config, const protocol_hooks *hooks,
                          mccdma_error *error)
{
    protocol *p = pool_object(sizeof *p, error);
    if (!p)
        return NULL;
    p->end.config = *config;
    p->end.hooks = *hooks;
    p->end.sps = settings_whole(sending, "sps");
    if (check_config(&p->end.config, p->end.sps, error) && set_up(p, sending, receiving, error))
        return p;
    protocol_destroy(p);
    return NULL;
}

void protocol_destroy(protocol *p)
{
    if (!p)
        return;
    rate_ladder_destroy(p->end.ladder);
    pool_release(&p->memory);
}

const mccdma_link_config *protocol_config(const protocol *p)
{
    return &p->end.config;
}

bool protocol_set_slots(protocol *p, bool one_by_one, double power_spread, mccdma_error *error)
{
    if (!(power_spread >= 0 && power_spread <= MOST_POWER_SPREAD))
        return fail(error, "power_spread must be 0 to %g dB, not %g", MOST_POWER_SPREAD,
                    power_spread);
    p->sharing = p->users > 1 && !one_by_one;
    p->power_spread = power_spread > 0 ? power_spread : POWER_SPREAD;
    return true;
}

size_t protocol_room(const protocol *p, unsigned station, mccdma_link_flow flow)
{
    const bool open = knows(p, station) && p->peers[station].stats.state != MCCDMA_PEER_CLOSED;
    return open ? arq_room(p->peers[station].queues, flow) : 0;
}

bool protocol_send(protocol *p, unsigned station, mccdma_link_flow flow, const uint8_t *message,
                   size_t length, mccdma_error *error)
{
    return check_range("station", station, p->first, p->first + p->count - 1, error) &&
           peer_send(&p->peers[station], flow, message, length, error);
}

void protocol_close(protocol *p, unsigned station)
{
    if (knows(p, station))
        p->peers[station].closed = true;
}

void protocol_refuse_file(protocol *p, unsigned station)
{
    if (knows(p, station))
        p->peers[station].no_file = true;
}

mccdma_link_stats *protocol_stats(protocol *p, unsigned station)
{
    return knows(p, station) ? &p->peers[station].stats : NULL;
}

static void hear_control(protocol *p, peer *from, const packet_header *head,
                         const mccdma_report *burst)
{
    const mccdma_packet *packet = burst->packet;
    packet_control control;
    if (!packet_parse_control(packet->payload, packet->length, &control)) {
        from->stats.malformed++;
        return;
    }
    /* No packet can silence this end for long. */
    const int64_t longest = samples_in(&p->end, MOST_TURN + p->end.config.timeout);
    control.rest = min_place(control.rest, longest);
    control.answer = min_place(control.answer, longest);
    control.delay = min_place(control.delay,
                              control.slot.shared ? longest : samples_in(&p->end, MOST_TURNAROUND));
    const int64_t end = packet->start + (int64_t)(packet->samples + p->end.hooks.gap);
    heard_turn *heard = &p->heard[packet->user % p->users];
    *heard = (heard_turn){from, packet->start, end + control.rest, packet->sequence, control};
    if (is_base(p))
        base_hear_answer(p, heard, head, burst);
    else
        station_hear_poll(p, from, head);
    heard->control.feedback = NULL;
}

/* The peer whose announced turn holds a burst that begins then, or NULL. */
static peer *speaker(const protocol *p, unsigned user, int64_t start)
{
    const heard_turn *heard = &p->heard[user % p->users];
    return start > heard->start && start < heard->until - (int64_t)p->end.sps * SLOT_CHIPS / 2
               ? heard->from
               : NULL;
}

int protocol_hear(protocol *p, const mccdma_report *burst)
{
    const mccdma_packet *packet = burst->packet;
    if (!burst->has_header)
        return -1;
    peer *from = speaker(p, packet->user, packet->start);
    packet_header head;
    const bool passed = burst->outcome == MCCDMA_BURST_OK;
    const bool parsed = passed && packet_parse_header(packet->payload, packet->length, &head);
    if (parsed) {
        if (!is_base(p) && !head.from_station)
            station_follow(p, burst);
        /* A base that serves others is not gone, though it may have finished with this station. */
        peer *base = &p->peers[p->first];
        if (!is_base(p) && !head.from_station && head.station != p->first &&
            !(base->closed && arq_idle(base->queues)))
            base->heard = p->end.now;
        from = head.from_station == is_base(p) && knows(p, head.station) ? &p->peers[head.station]
                                                                         : NULL;
    } else if (passed) {
        /* Of another version, or not a link's. With one peer, there is no other to blame. */
        if (from || p->count == 1)
            p->peers[from ? from->station : p->first].stats.malformed++;
        return -1;
    }
    if (!from)
        return -1;
    peer_measure(from, burst);
    if (parsed && head.data)
        peer_take_data(from, &head, packet->payload + PACKET_HEADER,
                       packet->length - PACKET_HEADER);
    else if (parsed)
        hear_control(p, from, &head, burst);
    return (int)from->station;
}

bool protocol_expects(const protocol *p, unsigned sequence, unsigned user, int64_t start,
                      unsigned *station, uint16_t *number)
{
    const peer *from = speaker(p, user, start);
    const heard_turn *heard = &p->heard[user % p->users];
    const size_t index = (uint16_t)(sequence - heard->sequence - 1);
    if (!from || !from->paired || index >= heard->control.count)
        return false;
    /* The sender's window keeps its numbers this near to the first that is missing here. */
    _Static_assert(ARQ_WINDOW <= 128, "a number's low byte must be enough");
    arq_ack ack;
    arq_get_ack(from->queues, &ack);
    const uint16_t lowest = (uint16_t)(ack.next - 128);
    *number = (uint16_t)(lowest + (uint8_t)(heard->control.numbers[index] - lowest));
    *station = from->station;
    return true;
}

bool protocol_has(const protocol *p, unsigned station, uint16_t number)
{
    return knows(p, station) && arq_has(p->peers[station].queues, number);
}

void protocol_advance(protocol *p, int64_t now)
{
    p->end.now = max_place(p->end.now, now);
    if (is_base(p))
        base_advance(p);
    else
        station_advance(p);
    for (unsigned station = p->first; knows(p, station); station++)
        peer_advance(&p->peers[station]);
}

const protocol_turn *protocol_next_turn(protocol *p)
{
    if (p->end.now < p->due || p->awaited)
        return NULL;
    if (is_base(p))
        return base_next_turn(p);
    return p->polled ? station_answer(p) : NULL;
}
