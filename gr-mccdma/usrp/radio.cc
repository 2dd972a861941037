/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "radio.h"

#include <algorithm>
#include <utility>

namespace standin
{

using async = uhd::async_metadata_t;

radio::radio(const uhd::device_addr_t &args)
    : config(args), log(config.log), air(config), capture(open_output(config.capture))
{
    if (!config.room.empty())
        enter_room();
}

double radio::host_time() const
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - opened).count();
}

/* The device time that the clock must not pass until the host does more. */
double radio::waits_at(double host) const
{
    double next = INFINITY;
    if (open_burst || host < tx_awaited)
        next = std::min(next, tx_end / tx.rate);
    if (receiving)
        next = std::min(next, (rx_next + buffer_samples) / rx.rate);
    else if (host < rx_awaited)
        next = now;
    return next;
}

void radio::pulse_at(int64_t at)
{
    if (next_pulse)
        epoch += *next_pulse - stamp(at, tx);
    last_pulse = stamp(at, tx);
    next_pulse.reset();
}

void radio::advance()
{
    const double host = host_time();
    if (room) { /* see follow_room */
        advanced = host;
        return;
    }
    now = std::max(now, std::min(now + (host - advanced) * config.speed, waits_at(host)));

    /* Pulses keep the host's time, as UHD sleeps for one and expects it to have come. */
    if (std::floor(host) > std::floor(advanced)) {
        if (next_pulse)
            epoch = *next_pulse - stamp(next_sample(tx), tx) + epoch;
        last_pulse = next_pulse.value_or(last_pulse + (std::floor(host) - std::floor(advanced)));
        next_pulse.reset();
    }
    advanced = host;
    air.forget_before((receiving ? std::min(now, rx_next / rx.rate) : now) * tx.rate);
}

bool radio::wait_until(double timeout, const std::function<bool()> &ready)
{
    const double deadline = host_time() + timeout;
    for (advance(); !ready(); advance()) {
        if (advanced >= deadline)
            return false;
        const double nap = room ? std::min(deadline - advanced, 0.1) : 2e-3;
        moved.wait_for(mutex, std::chrono::duration<double>(nap));
    }
    return true;
}

uhd::time_spec_t radio::stamp(int64_t at, const side &which) const
{
    return epoch + uhd::time_spec_t::from_ticks(at, which.rate);
}

int64_t radio::sample_at(const uhd::time_spec_t &time, const side &which) const
{
    return (time - epoch).to_ticks(which.rate);
}

int64_t radio::next_sample(const side &which) const
{
    return std::ceil(now * which.rate - 1e-3);
}

void radio::set_rate(side &which, double rate)
{
    advance();
    const double ratio = rate / which.rate;
    which.rate = rate;
    const double awaited = room ? 0 : advanced + patience; /* a room does not wait for a set-up */
    if (&which == &tx) {
        tx_end = std::llround(tx_end * ratio);
        tx_awaited = awaited;
        duplex.sends = true;
        if (ratio != 1 && room)
            room->drop_unsent();
        if (ratio != 1 && config.play.empty())
            air.clear();
    } else {
        rx_next = std::llround(rx_next * ratio);
        rx_awaited = awaited;
    }
}

uhd::time_spec_t radio::time()
{
    advance();
    if (room) { /* must not throw: gr-uhd asks while it starts, and would hang */
        if (next_pulse && advanced >= pulse_armed + 1)
            await_room_pulse();
        if (!tx_channels.empty() && time_read.first < 0)
            time_read = {advanced, now};
    }
    return stamp(next_sample(tx), tx);
}

uhd::time_spec_t radio::time_of_last_pulse()
{
    advance();
    if (room) {
        room->check();
        if (advanced < pulse_read + 0.05 || (next_pulse && advanced >= pulse_armed + 1))
            await_room_pulse();
        else
            pulse_read = advanced;
    }
    return last_pulse;
}

void radio::set_time(const uhd::time_spec_t &time)
{
    const uhd::time_spec_t step = time - this->time();
    epoch += step;
    if (step.get_real_secs() <= 0)
        queue_stuck |= now < start_due && advanced < start_due_on_host;
}

void radio::set_time_at_next_pulse(const uhd::time_spec_t &time)
{
    advance();
    next_pulse = time;
    pulse_armed = advanced;
}

void radio::report(async::event_code_t event, int64_t at)
{
    for (size_t channel = 0; channel < tx_channels.size(); channel++)
        messages.push_back({at / tx.rate, {channel, true, stamp(at, tx), event, {}}});
}

bool radio::next_message(async &message, double timeout)
{
    if (!wait_until(timeout, [&] { return !messages.empty() && messages.front().first <= now; }))
        return false;
    message = messages.front().second;
    messages.pop_front();
    return true;
}

void radio::radiate(std::vector<frame> frames)
{
    if (capture.is_open()) {
        for (const frame &instant : frames)
            for (const size_t channel : tx_channels)
                capture.write(reinterpret_cast<const char *>(&instant[channel]), sizeof(sample));
        capture.flush();
    }
    const int64_t at = tx_end;
    tx_end += frames.size();
    if (room)
        room->put(at, std::move(frames));
    else
        air.put(at, std::move(frames));
}

void radio::stay_silent(int64_t count)
{
    if (capture.tellp() > 0)
        capture.seekp(count * tx_channels.size() * sizeof(sample), std::ios::cur);
    tx_end += count;
}

void radio::begin_burst(const uhd::tx_metadata_t &metadata)
{
    const int64_t earliest = std::max(tx_end, next_sample(tx));
    burst next;
    next.index = bursts++;
    next.sob = metadata.start_of_burst;
    next.timed = metadata.has_time_spec;
    next.start = next.timed ? sample_at(metadata.time_spec, tx) : earliest;
    const bool rfnoc = config.device.rfnoc, stalled = config.late.count(next.index);
    const bool gapless = rfnoc && next.timed && next.index > 0 && next.start == tx_end;
    next.late = next.start < earliest || stalled || gapless;
    open_burst = next;
    if (next.late && rfnoc) {
        const int64_t stall = std::llround(config.late_by * tx.rate);
        stay_silent(std::max(earliest, stalled ? next.start + stall : 0) - tx_end);
        return;
    }
    if (next.late) {
        report(async::EVENT_CODE_TIME_ERROR, earliest);
        return;
    }
    if (next.timed)
        stay_silent(next.start - tx_end);
    tx_end = next.start;
    if (config.overflow_burst.count(next.index))
        overflows.insert(std::llround((next.start + config.fault_at) * rx.rate / tx.rate));
}

/* An RFNoC radio reports each packet of a late burst, and takes as long to drop the burst as to
 * send it. So the bursts behind it catch up only by their gaps. */
void radio::drop(int64_t count, int64_t dropped)
{
    const int64_t packet = packet_samples;
    for (int64_t at = (packet - dropped % packet) % packet; at < count; at += packet)
        report(async::EVENT_CODE_TIME_ERROR, tx_end + at);
    stay_silent(count);
}

void radio::continue_burst(burst &current, std::vector<frame> frames)
{
    const int64_t count = frames.size(), before_fault = config.fault_at - current.length;
    if (current.late && config.device.rfnoc)
        drop(count, current.length);
    current.length += count;
    if (current.late)
        return;
    for (frame &instant : frames) {
        for (sample &value : instant) {
            current.clipped += std::max(std::abs(value.real()), std::abs(value.imag())) > 1;
            value = quantise(value);
        }
    }
    if (config.underflow.count(current.index) && before_fault >= 0 && before_fault < count) {
        radiate({frames.begin(), frames.begin() + before_fault});
        frames.erase(frames.begin(), frames.begin() + before_fault);
        report(async::EVENT_CODE_UNDERFLOW, tx_end);
        stay_silent(config.lost);
    }
    radiate(std::move(frames));
}

void radio::end_burst(const burst &current, bool eob)
{
    log.write("burst", "index", current.index, "sob", current.sob, "eob", eob, "timed",
              current.timed, "time", stamp(current.start, tx).get_real_secs(), "length",
              current.length, "late", current.late, "clipped", current.clipped);
    if (eob && !current.late)
        report(async::EVENT_CODE_BURST_ACK, tx_end);
    tx_awaited = current.timed ? advanced + patience : 0;
    open_burst.reset();
}

void radio::send(std::vector<frame> frames, const uhd::tx_metadata_t &metadata, double timeout)
{
    advance();
    const bool empty = frames.empty();
    if (room && !empty)
        room->check();
    if (metadata.start_of_burst) {
        if (open_burst)
            end_burst(*open_burst, false);
        announced = metadata; /* a sink without length tags sends this ahead of any samples */
    }
    if (!open_burst && !empty)
        begin_burst(std::exchange(announced, std::nullopt).value_or(metadata));
    if (open_burst) {
        continue_burst(*open_burst, std::move(frames));
        if (metadata.end_of_burst)
            end_burst(*open_burst, true);
    }
    if (empty && metadata.end_of_burst) { /* as a sink stops */
        announced.reset();
        tx_awaited = 0;
    }
    wait_until(timeout, [&] { return tx_end - next_sample(tx) <= buffer_samples; });
    if (tx_awaited > 0) /* time spent in here is not the host's idleness */
        tx_awaited = advanced + patience;
}

void radio::command(const uhd::stream_cmd_t &command)
{
    advance();
    rx_awaited = 0;
    receiving = command.stream_mode != uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS;
    if (!receiving)
        return;
    rx_next = command.stream_now ? next_sample(rx) : sample_at(command.time_spec, rx);
    late_command = rx_next < next_sample(rx) - buffer_samples ||
                   (std::exchange(queue_stuck, false) && !command.stream_now);
    start_due = rx_next / rx.rate;
    start_due_on_host = advanced + start_due - now;
    const bool endless = command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
    rx_end = endless ? INT64_MAX : rx_next + int64_t(command.num_samps);
    if (late_command)
        receiving = false;
    else if (!std::exchange(rx_started, true)) {
        air.start_playing(rx_next);
        for (const int64_t at : config.overflow)
            overflows.insert(rx_next + at);
    }
}

std::vector<frame> radio::receive(size_t most, uhd::rx_metadata_t &metadata, double timeout)
{
    metadata.reset();
    if (std::exchange(late_command, false)) {
        metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_LATE_COMMAND;
        return {};
    }
    const auto ready = [&] {
        return (room ? room->end() : next_sample(rx) - cable::reach) - rx_next;
    };
    /* The pauses of a room are no time of the radio's. GNU Radio rests after a timeout, which would
     * make the room pause again, and the other radios time out in turn. */
    constexpr double usual_pause = 2;
    const auto arrived = [&] { return receiving && ready() > 0; };
    if (room && timeout > 0 && now >= start_due)
        wait_until(usual_pause, [&] { return arrived() || !receiving || room->failed(); });
    if (!wait_until(timeout, arrived)) {
        if (room && receiving)
            room->check();
        metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
        return {};
    }
    metadata.has_time_spec = true;
    metadata.time_spec = stamp(rx_next, rx);

    const auto overflow = overflows.lower_bound(rx_next);
    const int64_t until = std::min(rx_end, overflow == overflows.end() ? INT64_MAX : *overflow);
    std::vector<frame> frames;
    if (room && room->begin() > rx_next) { /* the room has left this radio behind */
        metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
        rx_next = room->end();
    } else if (until == rx_next && until < rx_end) {
        log.write("overflow", "time", metadata.time_spec.get_real_secs(), "lost", config.lost);
        metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
        overflows.erase(overflow);
        rx_next += config.lost;
    } else {
        const int64_t count = std::min({int64_t(most), ready(), until - rx_next});
        frames = room ? room->receive(rx_next, count) : air.receive(tx, rx, rx_next, count);
        rx_next += frames.size();
    }
    metadata.end_of_burst = rx_next >= rx_end;
    receiving = !metadata.end_of_burst;
    return frames;
}

} // namespace standin
