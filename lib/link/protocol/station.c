/* SPDX-License-Identifier: GPL-3.0-or-later */
/* When a station answers. */
#include "link/protocol/state.h"

/* A station locks to all that the base sends, whomever it is for. */
void station_follow(protocol *p, const mccdma_report *burst)
{
    const mccdma_packet *packet = burst->packet;
    packet_control poll;
    lock_carrier(&p->lock, burst);
    if (packet_parse_control(packet->payload, packet->length, &poll) && poll.has_slot)
        lock_time(&p->lock, poll.slot.stamp, packet->start + (int64_t)packet->samples,
                  p->end.config.sample_rate, p->end.sps);
}

/* The answer is made a turnaround before it begins, when the other stations' polls are over. */
static void plan_in_slot(protocol *p, peer *base)
{
    const packet_control *poll = &p->heard->control;
    const int64_t wait = (int64_t)p->end.hooks.gap + poll->rest + poll->delay;
    p->start =
        lock_answer(&p->lock, poll->slot.stamp + (uint32_t)wait, &poll->slot, &p->correction);
    p->due = max_place(p->due, p->start - p->turnaround);
    show_command(base, &poll->slot);
    base->stats.carrier_offset = (float)p->lock.carrier;
    base->stats.clock_ppm = (float)(1e6 * p->lock.clock);
}

void station_hear_poll(protocol *p, peer *base, const packet_header *head)
{
    const packet_control *poll = &p->heard->control;
    p->polled = poll->answer > 0;
    if (p->polled)
        base->misses = poll->misses;
    peer_take_control(base, head, poll, p->polled);
    if (!p->polled)
        return;
    for (unsigned i = 0; i < poll->misses; i++)
        rate_on_silence(&base->rate);
    plan(p, p->heard->until, poll->delay);
    /* Only the sender of an uplink can do as such a poll says. */
    p->correction.needed = false;
    if (poll->has_slot && p->end.fixed_length && !p->end.config.untimed)
        plan_in_slot(p, base);
}

/* A station stays until its last answer is out. */
void station_advance(protocol *p)
{
    peer *base = &p->peers[p->first];
    if (!p->polled && base->paired && p->heard->control.done && peer_finished(base) &&
        p->end.now >= p->sent_until)
        base->stats.state = MCCDMA_PEER_CLOSED;
}

const protocol_turn *station_answer(protocol *p)
{
    const packet_control *poll = &p->heard->control;
    peer *base = &p->peers[p->first];
    const int64_t late = max_place(p->end.now - p->start, 0);
    p->polled = false;
    /* A base that has restarted can poll just before the answer to its former self goes out. */
    if (p->start < p->sent_until)
        return NULL;
    /* By then the base may have given up, and be sending. */
    if (late > (p->end.config.untimed ? samples_in(&p->end, UNTIMED_GUARD) : poll->answer))
        return NULL;
    const bool on_time = p->correction.needed && p->start > p->end.now;
    const bool locked = lock_holds(&p->lock, p->end.config.sample_rate / p->end.sps);
    if (poll->slot.shared && !(on_time && locked)) /* It would spoil the others' answers. */
        return NULL;
    const bool hurry = poll->hurry || p->end.now < p->end.busy_until;
    packet_control control = {.turn = poll->turn,
                              .hurry = hurry,
                              .answer = peer_turn_samples(base, hurry || arq_idle(base->queues)),
                              .has_slot = on_time,
                              .slot.locked = locked};
    peer_fill_turn(base, &control, peer_turn_samples(base, hurry), poll->answer - late);
    p->end.turn.correction = p->correction;
    return give_turn(p, &p->end.turn);
}
