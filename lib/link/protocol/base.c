/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Whom the base polls, and how long it waits. */
#include "link/protocol/state.h"

#include <string.h>

enum {
    RANGING_TRIES = 16, /* short answers, after which a station does without a slot */
    SLOT_MISSES = 2,    /* in a row, after which a station is ranged anew */
    SEARCH_SHARE = 20,  /* looking for stations takes one part in this from those that are up */
    SEARCH_DEPTH = 5,   /* the most steps by which such a poll is sturdier */
    FAREWELLS = 8,      /* polls that tell a station that all is done, unless it answers */
};

static void range(protocol *p, peer *station, const packet_control *answer,
                  const mccdma_report *burst)
{
    slot_ranging *ranging = &p->ranging[station->station];
    ranging->tries = ranging->ranged ? 0 : min_size(ranging->tries + 1, RANGING_TRIES);
    if (!p->sharing || !answer->has_slot) {
        ranging->ranged = false;
        return;
    }
    const double late = (double)(burst->packet->start - p->answers_start);
    ranging_measure(ranging, burst, late, answer->slot.locked && station->paired, p->end.sps,
                    (double)p->turnaround / 4);
    station->stats.timing_error = (float)(late / p->end.sps);
    station->stats.carrier_offset = burst->packet->carrier_offset;
}

void base_hear_answer(protocol *p, const heard_turn *heard, const packet_header *head,
                      const mccdma_report *burst)
{
    peer *station = heard->from;
    const packet_control *answer = &heard->control;
    const bool current = p->awaited >> station->station & 1 && answer->turn == p->polls;
    const bool missing = station->stats.state != MCCDMA_PEER_UP;
    peer_take_control(station, head, answer, current);
    /* An answer to this base's former self can have the right number, but not the pairing. */
    if (!current || (head->pairing != 0 && !station->paired)) {
        if (heard->until > p->due) /* it came late, and still holds the air */
            plan(p, heard->until, p->turnaround);
        return;
    }
    const int64_t control_end = heard->until - answer->rest;
    p->records[station->station] =
        (station_record){answer->answer, control_end - heard->start, answer->rest};
    p->awaited &= ~(1U << station->station);
    station->misses = 0;
    range(p, station, answer, burst);
    if (missing) /* A search that succeeds is no waste, and stations tend to start together. */
        p->search_from = 0;
    if (station->paired && station->dismissed && answer->done && peer_finished(station))
        station->stats.state = MCCDMA_PEER_CLOSED;
    p->answers_end = max_place(p->answers_end, heard->until);
    if (!p->awaited)
        plan(p, p->split ? control_end : p->answers_end, p->turnaround);
}

static void miss(protocol *p, peer *station)
{
    p->awaited &= ~(1U << station->station);
    p->split = false;
    if (++station->misses >= SLOT_MISSES)
        p->ranging[station->station].ranged = false;
    rate_on_silence(&station->rate);
    if (station->misses >= FAREWELLS && peer_finished(station))
        station->stats.state = MCCDMA_PEER_CLOSED;
}

void base_advance(protocol *p)
{
    for (unsigned k = 0; p->end.now >= p->due && p->awaited; k++)
        if (p->awaited >> k & 1)
            miss(p, &p->peers[k]);
}

static bool can_share(const protocol *p, unsigned station)
{
    return p->sharing && p->ranging[station].ranged &&
           p->peers[station].stats.state == MCCDMA_PEER_UP;
}

/* A bit for the station, and for each that is polled with it. Those are all different users. */
static unsigned sharers(const protocol *p, unsigned station)
{
    unsigned all = 1U << station;
    for (unsigned other = 0; can_share(p, station) && other < p->count; other++)
        all |= (unsigned)(other / p->users == station / p->users && can_share(p, other)) << other;
    return all;
}

/* The first after *last that is up, or else that is missing; NULL if there is none. The lowest
 * address in a slot stands for all. */
static peer *next_station(protocol *p, unsigned *last, bool up)
{
    for (unsigned step = 1; step <= p->count; step++) {
        peer *station = &p->peers[(*last + step) % p->count];
        const mccdma_peer_state state = station->stats.state;
        const bool leads = (sharers(p, station->station) & ((1U << station->station) - 1)) == 0;
        if (state != MCCDMA_PEER_CLOSED && (state == MCCDMA_PEER_UP) == up && leads) {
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
    if (p->fixed_answers)
        return p->longest_answer;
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

/* Turns each station down to `power_spread` over the weakest that is polled with it. */
static void share_power(protocol *p, unsigned stations)
{
    float full_db[MCCDMA_LINK_STATIONS], weakest = INFINITY;
    for (unsigned k = 0; k < p->count; k++) {
        full_db[k] = p->peers[k].meter.report.snr_db + (float)p->ranging[k].command.attenuation_db;
        weakest = stations >> k & 1 ? fminf(weakest, full_db[k]) : weakest;
    }
    for (unsigned k = 0; k < p->count; k++) {
        if (!(stations >> k & 1))
            continue;
        const double excess = full_db[k] - weakest - p->power_spread;
        const unsigned db = (unsigned)lrint(fmin(fmax(excess, 0), PACKET_MOST_ATTENUATION));
        p->ranging[k].command.attenuation_db = db;
        /* The station chooses its mode by the report, which must be of the new power. */
        p->peers[k].meter.report.snr_db = full_db[k] - (float)db;
    }
}

/* Puts one of `count` polls, with its data, before those in the round: it must tell how long they
 * take. Returns how long its answer may take, with a guard. */
static int64_t add_poll(protocol *p, peer *station, unsigned count)
{
    link_end *end = &p->end;
    const station_record *record = &p->records[station->station];
    const bool sought = p->count > 1 && station->stats.state != MCCDMA_PEER_UP;
    const unsigned misses = sought ? search_depth(station) : station->misses;
    const bool hurry = end->now < end->busy_until;
    const slot_ranging *ranging = &p->ranging[station->station];
    /* Long answers from one station at a time would put off the sharing by seconds. */
    const bool joining = p->sharing && !ranging->ranged && ranging->tries < RANGING_TRIES;
    const bool steady = station->paired && station->misses == 0 && !joining;
    const int64_t control_samples = answer_control_samples(p, station, misses);
    /* Sending at once costs one more control burst and turnaround. */
    p->split = count == 1 && end->config.two_frequencies && steady && !arq_idle(station->queues) &&
               record->data > record->control + p->turnaround;
    protocol_turn *round = &p->round;
    packet_control control = {.turn = p->polls,
                              .hurry = hurry,
                              .misses = misses,
                              .answer = max_place(steady ? record->asked : 0, control_samples),
                              .delay = (int64_t)round->samples + p->turnaround,
                              .has_slot = p->sharing,
                              .slot = ranging->command};
    control.slot.shared = count > 1;
    show_command(station, &control.slot);
    const int64_t longest = samples_in(end, end->config.turn > 0 ? end->config.turn : MOST_TURN);
    end->payloads = p->payloads + round->count * MCCDMA_MAX_PAYLOAD;
    end->most_bursts = COUNT_OF(round->bursts) / count - 1;
    peer_fill_turn(station, &control, min_place(peer_turn_samples(station, hurry), longest / count),
                   p->split ? 0 : INT64_MAX);
    station->dismissed = control.done;
    const protocol_turn *own = &end->turn;
    memmove(round->bursts + own->count, round->bursts, round->count * sizeof *own->bursts);
    memcpy(round->bursts, own->bursts, own->count * sizeof *own->bursts);
    round->count += own->count;
    round->samples += own->samples;
    round->station = own->station;
    return control.answer + p->turnaround +
           (end->config.untimed + station->untimed) * samples_in(end, UNTIMED_GUARD);
}

static void stamp_polls(protocol *p)
{
    int64_t time = p->round.start;
    for (const protocol_burst *one = p->round.bursts; one < p->round.bursts + p->round.count;
         one++) {
        time += (int64_t)one->samples;
        if (one->control)
            packet_put_stamp((uint32_t)time, p->payloads + (one->payload - p->payloads),
                             one->length);
        time += (int64_t)p->end.hooks.gap;
    }
}

/* `stations` has a bit for each. */
static const protocol_turn *poll(protocol *p, unsigned stations)
{
    unsigned count = 0;
    for (unsigned k = 0; k < p->count; k++)
        count += stations >> k & 1;
    share_power(p, stations);
    p->polls++;
    p->round.count = p->round.samples = 0;
    int64_t longest = 0;
    for (unsigned k = p->count; k-- > 0;)
        if (stations >> k & 1)
            longest = max_place(longest, add_poll(p, &p->peers[k], count));
    p->end.payloads = p->payloads;
    give_turn(p, &p->round);
    if (p->sharing)
        stamp_polls(p);
    p->awaited = stations;
    p->answers_start = p->sent_until + p->turnaround;
    p->answers_end = 0;
    plan(p, p->answers_start + longest, p->turnaround);
    return &p->round;
}

/* The base's data, while the station sends its own. */
static const protocol_turn *overlap(protocol *p)
{
    peer *station = &p->peers[p->served];
    packet_control control = {.turn = p->polls, .hurry = p->end.now < p->end.busy_until};
    peer_fill_turn(station, &control, peer_turn_samples(station, control.hurry), INT64_MAX);
    const protocol_turn *turn = give_turn(p, &p->end.turn);
    p->split = false;
    plan(p, max_place(p->sent_until, p->answers_end), p->turnaround);
    return turn;
}

static const protocol_turn *poll_next(protocol *p)
{
    unsigned served = p->served;
    peer *present = next_station(p, &served, true);
    unsigned sought = p->sought;
    peer *missing = next_station(p, &sought, false);
    /* The first call of each address does not wait for its share of the time. */
    if (missing && (!present || missing->misses == 0 || p->end.now >= p->search_from)) {
        p->sought = sought;
        const protocol_turn *turn = poll(p, 1U << sought);
        p->search_from = p->end.now + SEARCH_SHARE * (p->due - p->end.now);
        return turn;
    }
    p->served = served;
    return present ? poll(p, sharers(p, served)) : NULL;
}

const protocol_turn *base_next_turn(protocol *p)
{
    return p->split ? overlap(p) : poll_next(p);
}
