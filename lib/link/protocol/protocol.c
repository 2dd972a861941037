/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Only the base keeps timers: a station speaks when it has heard a poll, and at no other time.
 *
 *   one frequency    base     poll data data              poll data ...
 *                    station                 answer data
 *
 *   two, when both   base     poll          control data data  poll
 *   ends have data   station       answer data data data
 *
 * Either way, each acknowledgement that counts was made after all that it speaks of. */
#include "link/protocol/protocol.h"

#include "base/checks.h"
#include "base/splitmix.h"
#include "link/protocol/peer.h"
#include <stdlib.h>

/* In seconds. */
static const double TURNAROUND = 0.006, MOST_TURNAROUND = 1;
static const double QUEUE_TIME = 0.05, MOST_QUEUE_TIME = 60;
static const double TIMEOUT = 5, MOST_TIMEOUT = 86400;
static const double UNTIMED_GUARD = 0.1; /* the most that such a radio may delay a turn */

enum {
    TIMEOUT_POLLS = 16, /* the default timeout holds at least so many of the sturdiest */
    SEARCH_SHARE = 20,  /* looking for stations takes one part in this from those that are up */
    SEARCH_DEPTH = 5,   /* the most steps by which such a poll is sturdier */
    FAREWELLS = 8,      /* polls that tell a station that all is done, unless it answers */
};

/* What the base keeps of each station. */
typedef struct {
    int64_t asked;   /* the longest answer that it wants */
    int64_t control; /* the length of its latest control burst */
    int64_t data;    /* and of the data after it */
} station_record;

struct protocol {
    pool memory;
    link_end end;
    unsigned first, count; /* the peers' addresses */
    peer peers[MCCDMA_LINK_STATIONS];
    int64_t turnaround;
    int64_t longest_answer; /* without data or feedback */
    int64_t sent_until;

    /* The latest turn of a peer whose control burst was heard. */
    struct {
        peer *from;
        int64_t start, until;
        unsigned sequence;
        packet_control control; /* without its feedback */
    } heard;

    /* The next turn is given out once `due` has come, and begins at `start`. */
    int64_t due, start;

    /* A station's. */
    bool polled;

    /* A base's. */
    station_record records[MCCDMA_LINK_STATIONS];
    peer *awaited;   /* polled, and yet to answer */
    bool split;      /* its data follow that answer's control burst */
    bool dismissed;  /* that poll said that all is done, which a station waits to hear */
    uint8_t polls;   /* the latest one's number */
    unsigned served; /* the station that was last polled among those up, */
    unsigned sought; /* and among the others */
    int64_t search_from;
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

static bool check_config(mccdma_link_config *config, mccdma_error *error)
{
    if (config->role != MCCDMA_LINK_BASE && config->role != MCCDMA_LINK_STATION)
        return fail(error, "role must be base or station");
    if (!(config->sample_rate >= 1e3 && config->sample_rate <= 1e9))
        return fail(error, "sample_rate must be 1e3 to 1e9, not %g", config->sample_rate);
    config->stations = max_size(config->stations, 1);
    return check_range("station", config->station, 0, MCCDMA_LINK_STATIONS - 1, error) &&
           check_range("stations", config->stations, 1, MCCDMA_LINK_STATIONS, error) &&
           check_time("turnaround", &config->turnaround, TURNAROUND, MOST_TURNAROUND, error) &&
           check_time("turn", &config->turn, 0, MOST_TURN, error) &&
           check_time("queue_time", &config->queue_time, QUEUE_TIME, MOST_QUEUE_TIME, error) &&
           check_time("timeout", &config->timeout, 0, MOST_TIMEOUT, error);
}

static const rate_mode *sturdiest_control(const rate_ladder *ladder)
{
    rate_control rate;
    rate_init(&rate, ladder);
    for (unsigned i = 0; i < PACKET_MOST_MISSES; i++)
        rate_on_silence(&rate);
    return rate_control_mode(&rate);
}

static bool set_up(protocol *p, const mccdma_settings *sending, const mccdma_settings *receiving,
                   mccdma_error *error)
{
    link_end *end = &p->end;
    mccdma_link_config *config = &end->config;
    end->sps = strtoul(mccdma_settings_get(sending, "sps"), NULL, 10);
    end->fixed_length = rate_longest_preamble(sending) == 0;
    if (!mccdma_settings_uses_feedback(sending, &end->uses_feedback, error))
        return false;
    end->session = 1 + random_word(config->seed, config->role) % UINT32_MAX;
    const size_t burst_chips = (size_t)samples_in(end, MOST_TURN) / end->sps;
    end->ladder = rate_ladder_create(sending, burst_chips, config->fixed_mode, error);
    rate_ladder *reverse =
        end->ladder ? rate_ladder_create(receiving, burst_chips, false, error) : NULL;
    if (!reverse)
        return false;
    p->longest_answer = (int64_t)(end->sps * rate_burst_chips(reverse, sturdiest_control(reverse),
                                                              CONTROL_BYTES + ARQ_BITMAP));
    rate_ladder_destroy(reverse);

    p->turnaround = max_place(samples_in(end, config->turnaround), 2);
    p->start = p->turnaround;
    if (config->timeout == 0)
        config->timeout =
            fmax(TIMEOUT, TIMEOUT_POLLS * 2.0 * (double)(p->longest_answer + p->turnaround) /
                              config->sample_rate);
    p->first = is_base(p) ? 0 : config->station;
    p->count = is_base(p) ? config->stations : 1;
    p->served = p->sought = p->count - 1;
    end->payloads = pool_take(&p->memory, 1 + PROTOCOL_BURSTS, MCCDMA_MAX_PAYLOAD);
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
    if (check_config(&p->end.config, error) && set_up(p, sending, receiving, error))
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

/* The next turn follows one that ends at `until`. */
static void plan(protocol *p, int64_t until, int64_t delay)
{
    p->due = until;
    p->start = until + delay;
}

static void hear_poll(protocol *p, peer *base, const packet_header *head)
{
    const packet_control *poll = &p->heard.control;
    p->polled = poll->answer > 0;
    if (p->polled)
        base->misses = poll->misses;
    peer_take_control(base, head, poll, p->polled);
    if (!p->polled)
        return;
    for (unsigned i = 0; i < poll->misses; i++)
        rate_on_silence(&base->rate);
    plan(p, p->heard.until, poll->delay);
}

static void hear_answer(protocol *p, peer *station, const packet_header *head)
{
    const packet_control *answer = &p->heard.control;
    const bool current = station == p->awaited && answer->turn == p->polls;
    peer_take_control(station, head, answer, current);
    /* An answer to this base's former self can have the right number, but not the pairing. */
    if (!current || (head->pairing != 0 && !station->paired)) {
        if (p->heard.until > p->due) /* it came late, and still holds the air */
            plan(p, p->heard.until, p->turnaround);
        return;
    }
    const int64_t control_end = p->heard.until - answer->rest;
    p->records[station->station] =
        (station_record){answer->answer, control_end - p->heard.start, answer->rest};
    p->awaited = NULL;
    station->misses = 0;
    if (station->paired && p->dismissed && answer->done && peer_finished(station))
        station->stats.state = MCCDMA_PEER_CLOSED;
    plan(p, p->split ? control_end : p->heard.until, p->turnaround);
}

static void hear_control(protocol *p, peer *from, const packet_header *head,
                         const mccdma_packet *packet)
{
    packet_control control;
    if (!packet_parse_control(packet->payload, packet->length, &control)) {
        from->stats.malformed++;
        return;
    }
    /* No packet can silence this end for long. */
    const int64_t longest = samples_in(&p->end, MOST_TURN + p->end.config.timeout);
    control.rest = min_place(control.rest, longest);
    control.answer = min_place(control.answer, longest);
    control.delay = min_place(control.delay, samples_in(&p->end, MOST_TURNAROUND));
    p->heard.from = from;
    p->heard.start = packet->start;
    p->heard.until = packet->start + (int64_t)(packet->samples + p->end.hooks.gap) + control.rest;
    p->heard.sequence = packet->sequence;
    p->heard.control = control;
    if (is_base(p))
        hear_answer(p, from, head);
    else
        hear_poll(p, from, head);
    p->heard.control.feedback = NULL;
}

/* The peer whose announced turn holds a burst that begins then, or NULL. */
static peer *speaker(const protocol *p, int64_t start)
{
    return start > p->heard.start && start < p->heard.until - (int64_t)p->end.sps * SLOT_CHIPS / 2
               ? p->heard.from
               : NULL;
}

int protocol_hear(protocol *p, const mccdma_report *burst)
{
    const mccdma_packet *packet = burst->packet;
    if (!burst->has_header)
        return -1;
    peer *from = speaker(p, packet->start);
    packet_header head;
    const bool passed = burst->outcome == MCCDMA_BURST_OK;
    const bool parsed = passed && packet_parse_header(packet->payload, packet->length, &head);
    if (parsed) {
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
        hear_control(p, from, &head, packet);
    return (int)from->station;
}

bool protocol_expects(const protocol *p, unsigned sequence, int64_t start, unsigned *station,
                      uint16_t *number)
{
    const peer *from = speaker(p, start);
    const size_t index = (uint16_t)(sequence - p->heard.sequence - 1);
    if (!from || !from->paired || index >= p->heard.control.count)
        return false;
    /* The sender's window keeps its numbers this near to the first that is missing here. */
    _Static_assert(ARQ_WINDOW <= 128, "a number's low byte must be enough");
    arq_ack ack;
    arq_get_ack(from->queues, &ack);
    const uint16_t lowest = (uint16_t)(ack.next - 128);
    *number = (uint16_t)(lowest + (uint8_t)(p->heard.control.numbers[index] - lowest));
    *station = from->station;
    return true;
}

bool protocol_has(const protocol *p, unsigned station, uint16_t number)
{
    return knows(p, station) && arq_has(p->peers[station].queues, number);
}

/* A station stays until its last answer is out. */
static void finish_station(protocol *p)
{
    peer *base = &p->peers[p->first];
    if (!p->polled && base->paired && p->heard.control.done && peer_finished(base) &&
        p->end.now >= p->sent_until)
        base->stats.state = MCCDMA_PEER_CLOSED;
}

static void miss(protocol *p)
{
    peer *station = p->awaited;
    p->awaited = NULL;
    p->split = false;
    station->misses++;
    rate_on_silence(&station->rate);
    if (station->misses >= FAREWELLS && peer_finished(station))
        station->stats.state = MCCDMA_PEER_CLOSED;
}

void protocol_advance(protocol *p, int64_t now)
{
    p->end.now = max_place(p->end.now, now);
    if (!is_base(p))
        finish_station(p);
    else if (p->awaited && p->end.now >= p->due)
        miss(p);
    for (unsigned station = p->first; knows(p, station); station++)
        peer_advance(&p->peers[station]);
}

/* A caller who comes late still needs time to get the turn to the radio. */
static const protocol_turn *give_turn(protocol *p)
{
    protocol_turn *turn = &p->end.turn;
    turn->start = p->start > p->end.now ? p->start : p->end.now + p->turnaround / 2;
    p->sent_until = turn->start + (int64_t)turn->samples;
    return turn;
}

static const protocol_turn *answer(protocol *p)
{
    const packet_control *poll = &p->heard.control;
    peer *base = &p->peers[p->first];
    const int64_t late = max_place(p->end.now - p->start, 0);
    p->polled = false;
    /* A base that has restarted can poll just before the answer to its former self goes out. */
    if (p->start < p->sent_until)
        return NULL;
    /* By then the base may have given up, and be sending. */
    if (late > (p->end.config.untimed ? samples_in(&p->end, UNTIMED_GUARD) : poll->answer))
        return NULL;
    const bool hurry = poll->hurry || p->end.now < p->end.busy_until;
    packet_control control = {.turn = poll->turn,
                              .hurry = hurry,
                              .answer = peer_turn_samples(base, hurry || arq_idle(base->queues))};
    peer_fill_turn(base, &control, peer_turn_samples(base, hurry), poll->answer - late);
    return give_turn(p);
}

/* The first after *last that is up, or else that is missing; NULL if there is none. */
static peer *next_station(protocol *p, unsigned *last, bool up)
{
    for (unsigned step = 1; step <= p->count; step++) {
        peer *station = &p->peers[(*last + step) % p->count];
        const mccdma_peer_state state = station->stats.state;
        if (state != MCCDMA_PEER_CLOSED && (state == MCCDMA_PEER_UP) == up) {
            *last = station->station;
            return station;
        }
    }
    return NULL;
}

/* Each step sturdier makes a poll for a missing station longer, and so half as frequent. */
static unsigned search_depth(peer *station)
{
    unsigned depth = 0;
    rate_init(&station->rate, station->end->ladder);
    for (; depth < SEARCH_DEPTH && station->misses >> depth & 1; depth++)
        rate_on_silence(&station->rate);
    return depth;
}

/* The longest that an answer's control burst may be. Both ends grow sturdier in step, and the
 * station starts from our report, which may already show a fall that its own report did not. */
static int64_t answer_control_samples(const protocol *p, const peer *station, unsigned misses)
{
    peer mirror = *station;
    if (station->meter.measured)
        rate_on_report(&mirror.rate, station->meter.report);
    for (unsigned i = 0; station->meter.measured && i < min_size(misses, PACKET_MOST_MISSES); i++)
        rate_on_silence(&mirror.rate);
    const bool sturdiest = rate_control_mode(&station->rate) == sturdiest_control(p->end.ladder);
    const int64_t alike = 2 * max_place(peer_control_samples(station, CONTROL_BYTES),
                                        peer_control_samples(&mirror, CONTROL_BYTES));
    return max_place(sturdiest ? p->longest_answer : min_place(alike, p->longest_answer),
                     2 * p->records[station->station].control);
}

static const protocol_turn *poll(protocol *p, peer *station, unsigned misses)
{
    const station_record *record = &p->records[station->station];
    const bool hurry = p->end.now < p->end.busy_until;
    const bool steady = station->paired && station->misses == 0;
    const int64_t control_samples = answer_control_samples(p, station, misses);
    /* Sending at once costs one more control burst and turnaround. */
    p->split = p->end.config.two_frequencies && steady && !arq_idle(station->queues) &&
               record->data > record->control + p->turnaround;
    packet_control control = {.turn = ++p->polls,
                              .hurry = hurry,
                              .misses = misses,
                              .answer = max_place(steady ? record->asked : 0, control_samples),
                              .delay = p->turnaround};
    peer_fill_turn(station, &control, peer_turn_samples(station, hurry), p->split ? 0 : INT64_MAX);
    const protocol_turn *turn = give_turn(p);
    const int64_t guard = p->turnaround + (p->end.config.untimed + station->untimed) *
                                              samples_in(&p->end, UNTIMED_GUARD);
    p->awaited = station;
    p->dismissed = control.done;
    plan(p, p->sent_until + control.delay + control.answer + guard, p->turnaround);
    return turn;
}

/* The base's data, while the station sends its own. */
static const protocol_turn *overlap(protocol *p)
{
    peer *station = &p->peers[p->served];
    packet_control control = {.turn = p->polls, .hurry = p->end.now < p->end.busy_until};
    peer_fill_turn(station, &control, peer_turn_samples(station, control.hurry), INT64_MAX);
    const protocol_turn *turn = give_turn(p);
    p->split = false;
    plan(p, max_place(p->sent_until, p->heard.until), p->turnaround);
    return turn;
}

static const protocol_turn *poll_next(protocol *p)
{
    unsigned served = p->served;
    peer *present = next_station(p, &served, true);
    peer *missing =
        !present || p->end.now >= p->search_from ? next_station(p, &p->sought, false) : NULL;
    if (missing) {
        const protocol_turn *turn =
            poll(p, missing, p->count > 1 ? search_depth(missing) : missing->misses);
        p->search_from = p->end.now + SEARCH_SHARE * (p->due - p->end.now);
        return turn;
    }
    p->served = served;
    return present ? poll(p, present, present->misses) : NULL;
}

const protocol_turn *protocol_next_turn(protocol *p)
{
    if (p->end.now < p->due || p->awaited)
        return NULL;
    if (!is_base(p))
        return p->polled ? answer(p) : NULL;
    return p->split ? overlap(p) : poll_next(p);
}
