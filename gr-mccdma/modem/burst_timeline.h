/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Gives each burst its time, and follows what a USRP Sink reports of them. Does not lock. */
#ifndef GR_MCCDMA_BURST_TIMELINE_H
#define GR_MCCDMA_BURST_TIMELINE_H

#include "modem/device_time.h"
#include <chrono>
#include <deque>
#include <gnuradio/mccdma/api.h>
#include <map>

namespace gr::mccdma
{

class burst_timeline
{
public:
    void start(double seconds, double sample_rate, double gap, double lead);
    /* The time of a burst of this length: `asked`, or else the next free one, if any. */
    std::optional<device_time> place(std::size_t samples, std::optional<device_time> asked);
    /* Takes a message of the sink's port `async_msgs`, and passes over anything else. One with the
     * field `clock` is a fresh reading of a clock that has fallen behind the host's. */
    void take_report(const pmt::pmt_t &message);
    /* acknowledged, late_bursts, underflows and sequence_errors, each on its worst channel. */
    statistics counts() const;
    bool has_reports() const { return !d_channels.empty(); }

private:
    using host_clock = std::chrono::steady_clock;

    struct timed_burst {
        device_time start;
        double seconds;
        double busy_before; /* d_busy as it was placed */
    };

    /* Each channel reports on every burst, in order. */
    struct channel {
        std::uint64_t next = 0; /* the first timed burst whose fate is open */
        bool dropping = false;  /* its last report was of lateness */
        std::uint64_t acknowledged = 0, late = 0, underflows = 0, sequence_errors = 0;
    };

    const timed_burst *open_burst(channel &of) const;
    void take_acknowledgement(channel &of, std::optional<device_time> time);
    void take_time_error(channel &of, std::optional<device_time> time);
    double since_seen() const;
    void follow_clock(device_time reported);
    void postpone_to(device_time earliest);

    double d_sample_rate = 0, d_gap = 0, d_lead = 0;
    device_time d_next;
    device_time d_seen; /* what the device's clock read at d_seen_at, plus d_lead */
    host_clock::time_point d_seen_at;

    std::deque<timed_burst> d_recent;
    std::uint64_t d_forgotten = 0; /* timed bursts before those */
    double d_busy = 0;             /* seconds of all timed bursts and their gaps */
    std::map<std::uint64_t, channel> d_channels;
};

} // namespace gr::mccdma
#endif
