/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef STANDIN_RADIO_H
#define STANDIN_RADIO_H

#include "cable.h"
#include "event_log.h"
#include "room_client.h"

#include <uhd/types/metadata.hpp>
#include <uhd/types/stream_cmd.hpp>

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>

namespace standin
{

/* How far the transmitter may run ahead of the clock, and the receiver behind it. */
constexpr int64_t buffer_samples = 1 << 15;

constexpr size_t packet_samples = 2040;

/* The clock and the two streams. Hold `mutex` for every use; calls that wait release it. */
class radio
{
public:
    explicit radio(const uhd::device_addr_t &args);

    std::mutex mutex;
    const options config;
    event_log log;
    side tx, rx;
    std::vector<size_t> tx_channels, rx_channels;
    std::string clock_source = "internal";

    /* A host that sets a rate is about to stream, so the clock waits for it. */
    void set_rate(side &which, double rate);

    double host_time() const; /* since opening; a pulse comes at each whole second of it */
    uhd::time_spec_t time();
    uhd::time_spec_t time_of_last_pulse();
    void set_time(const uhd::time_spec_t &time);
    void set_time_at_next_pulse(const uhd::time_spec_t &time);

    void send(std::vector<frame> frames, const uhd::tx_metadata_t &metadata, double timeout);
    /* The clock must not wait for a burst whose streamer is gone. */
    void abandon_burst()
    {
        if (open_burst)
            end_burst(*open_burst, false);
    }
    bool next_message(uhd::async_metadata_t &message, double timeout);

    void command(const uhd::stream_cmd_t &command);
    std::vector<frame> receive(size_t most, uhd::rx_metadata_t &metadata, double timeout);

private:
    struct burst {
        int64_t index = 0, start = 0, length = 0, clipped = 0;
        bool sob = false, timed = false, late = false;
    };

    double waits_at(double host) const;
    void advance();
    void pulse_at(int64_t at);
    bool wait_until(double timeout, const std::function<bool()> &ready);
    uhd::time_spec_t stamp(int64_t at, const side &which) const;
    int64_t sample_at(const uhd::time_spec_t &time, const side &which) const;
    int64_t next_sample(const side &which) const;

    void begin_burst(const uhd::tx_metadata_t &metadata);
    void continue_burst(burst &current, std::vector<frame> frames);
    void drop(int64_t count, int64_t dropped);
    void end_burst(const burst &current, bool eob);
    void radiate(std::vector<frame> frames);
    void stay_silent(int64_t count);
    void report(uhd::async_metadata_t::event_code_t event, int64_t at);

    void enter_room();
    bool follow_room();
    double answers_until();
    void await_room_pulse();

    cable air;
    std::ofstream capture;

    const std::chrono::steady_clock::time_point opened = std::chrono::steady_clock::now();
    double now = 0;                        /* device seconds since opening */
    uhd::time_spec_t epoch;                /* what the host calls now = 0 */
    double advanced = 0;                   /* the host's time when `now` was brought up to date */
    double tx_awaited = 0, rx_awaited = 0; /* the host's times until which the clock waits */
    double patience = config.patience;
    uhd::time_spec_t last_pulse;
    std::optional<uhd::time_spec_t> next_pulse;

    std::optional<uhd::tx_metadata_t> announced;
    std::optional<burst> open_burst;
    int64_t bursts = 0, tx_end = 0;
    std::deque<std::pair<double, uhd::async_metadata_t>> messages; /* each with when it is due */

    bool receiving = false, rx_started = false, late_command = false;
    int64_t rx_next = 0, rx_end = 0;
    /* When the last timed start runs, on both clocks. A stop does not take it out of the queue. */
    double start_due = 0, start_due_on_host = 0;
    bool queue_stuck = false;
    std::set<int64_t> overflows;

    double room_pulse = 0;                                  /* device seconds */
    double pulse_read = -INFINITY, pulse_armed = 0;         /* the host's times */
    std::pair<double, double> time_read = {-INFINITY, 0.0}; /* the host's time, and `now` */
    int64_t starved_at = -1;
    struct {
        bool sends = false;   /* known from its rate, as its streamer may start after the other */
        double heard = 0;     /* device seconds: the end of the samples at hand, when last seen */
        double answered = 0;  /* and when the host was last idle */
        double seen = 0;      /* the host's time */
        double allowance = 0; /* seconds for which the clock may yet wait for the host to be idle */
    } duplex;
    std::condition_variable_any moved; /* the room has brought time or samples */
    std::unique_ptr<room_client>
        room; /* in place of the cable; last, as its thread uses the rest */
};

} // namespace standin
#endif
