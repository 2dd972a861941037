/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How a radio keeps time in a room. Only the client's thread moves the clock, and it reports each
 * move at once, so that a setting takes effect at the very sample at which the host made it. */
#include "host_threads.h"
#include "radio.h"

#include <utility>

namespace standin
{

/* Seconds for which the room waits for a timed burst: from a host that has never failed to send
 * one, and from a host that has, and so may well be listening. */
constexpr double long_wait = 1, short_wait = 0.01;

/* Seconds by which the clock may lead the samples that a host in full duplex has dealt with. */
constexpr double answer_lead = 2e-3;
/* The wait for that is earned with each second of the clock, and runs out before the room would
 * leave the radio behind. */
constexpr double most_allowance = 1.5, allowance_a_second = 18;

void radio::enter_room()
{
    room = std::make_unique<room_client>(config.room, config.name, mutex);
    patience = std::min(patience, long_wait);
    room_pulse = room->clock.pulse;
    room->start([this] { return follow_room(); });
}

static room_protocol::direction tuning_of(const side &which, const std::vector<size_t> &channels)
{
    room_protocol::direction tuning;
    tuning.rate = which.rate;
    for (const size_t channel : channels) {
        const front_end &state = which.channels[channel];
        if (tuning.antennas == 0) /* its antennas share an oscillator */
            tuning.frequency = state.lo + state.shift;
        tuning.gain_db[tuning.antennas++] = state.gain - which.default_gain;
    }
    return tuning;
}

/* The device time before which the host has no answer to give to what it has received.
 *
 * Reading a sample says little, as a flowgraph reads far ahead of the block that answers, and an
 * answer has further threads to pass. But a host that has read all, and whose threads all sleep,
 * has done what it will. One that uses up its allowance has other work, and is not waited for until
 * it is next idle. */
double radio::answers_until()
{
    const double heard = room->end() / rx.rate, host = host_time();
    const double news = heard - std::exchange(duplex.heard, heard);
    const double elapsed = host - std::exchange(duplex.seen, host);
    if (news != 0)
        moved.notify_all();
    const bool left_behind = room->clock.least > 0;
    if (!receiving || (!duplex.sends && tx_channels.empty()) || left_behind) {
        duplex.answered = now;
        duplex.allowance = most_allowance;
        return INFINITY;
    }
    duplex.answered = std::max(duplex.answered, start_due);
    if (news > 0 && duplex.allowance > 0)
        duplex.allowance = std::min(duplex.allowance + allowance_a_second * news, most_allowance);
    if (news == 0 && heard > duplex.answered + answer_lead / 2) {
        duplex.allowance -= elapsed;
        const bool all_read = rx_next >= room->end();
        mutex.unlock();
        const bool idle = all_read && host_is_idle();
        mutex.lock();
        if (idle) {
            duplex.answered = heard;
            duplex.allowance = std::max(duplex.allowance, short_wait);
            if (patience <= short_wait)
                tx_awaited = 0;
        }
    }
    return duplex.allowance > 0 ? duplex.answered + answer_lead : INFINITY;
}

/* Returns whether the radio is waiting for its host. */
bool radio::follow_room()
{
    const double answers = answers_until(), before = now;
    room_protocol::tuning tuning;
    tuning.disciplined = clock_source != "internal" && config.locked;
    tuning.tx = tuning_of(tx, tx_channels);
    tuning.rx = tuning_of(rx, receiving ? rx_channels : std::vector<size_t>());
    room->tune(tuning, tx_channels, rx_channels);

    const double host = host_time();
    if (tx_awaited > 0 && host >= tx_awaited && !open_burst && next_sample(tx) >= tx_end) {
        tx_awaited = 0;
        patience = std::min(patience, short_wait);
    }
    const room_protocol::clock &clock = room->clock;
    const double hold = waits_at(host);
    double wanted = std::min({clock.most, hold, answers});
    if (bursts == 0 && host < time_read.first + long_wait / 4) /* it may be timing its first */
        wanted = std::min(wanted, time_read.second + short_wait);
    wanted = std::max(now, wanted);
    now = std::max(wanted, clock.least);
    const bool dragged = now > wanted || (room->was_dragged() && hold <= now + 1 / tx.rate);

    const bool starving = dragged && open_burst && !open_burst->late && tx_end < next_sample(tx);
    if (starving && starved_at != tx_end)
        report(uhd::async_metadata_t::EVENT_CODE_UNDERFLOW, tx_end);
    if (starving)
        starved_at = tx_end = next_sample(tx);
    room->forget_before(dragged && receiving ? next_sample(rx) - buffer_samples : rx_next);

    if (clock.pulse > room_pulse + 0.5 && now >= clock.pulse) {
        room_pulse = clock.pulse;
        pulse_at(std::llround(room_pulse * tx.rate));
    }
    room->report(now, dragged);
    if (now != before)
        moved.notify_all();
    return now < clock.most;
}

/* UHD gives a pulse a second of the host's time to come, and the room may be slower than that. */
void radio::await_room_pulse()
{
    const double before = room_pulse;
    time_read = {-INFINITY, 0};
    wait_until(30, [&] { return room_pulse != before || room->failed(); });
}

} // namespace standin
