/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/burst_timeline.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::mccdma
{
namespace
{

/* A device needs a few ticks between timed bursts, and finds one that follows at once late. */
constexpr double default_gap = 1e-4;
constexpr double lead_after_lateness = 0.1;
/* No buffers hold more. It bounds the pause for a device that acknowledges nothing. */
constexpr double longest_backlog = 5;
constexpr std::size_t remembered_bursts = 1 << 16;
constexpr std::uint64_t most_channels = 256;

pmt::pmt_t report_field(const pmt::pmt_t &report, const char *key)
{
    const pmt::pmt_t item = pmt::assq(pmt::mp(key), report);
    return pmt::is_pair(item) ? pmt::cdr(item) : pmt::PMT_NIL;
}

} // namespace

void burst_timeline::start(double seconds, double sample_rate, double gap, double lead)
{
    if (!(sample_rate > 0 && std::isfinite(sample_rate)))
        throw std::invalid_argument("sample_rate must be above 0");
    for (const double time : {seconds, gap, lead})
        if (!(time >= 0 && time <= device_time::latest_second))
            throw std::invalid_argument("start, gap and lead must be 0 to 1e15 seconds");
    d_sample_rate = sample_rate;
    d_gap = gap > 0 ? std::max(gap, 1 / sample_rate)
                    : std::ceil(default_gap * sample_rate - 1e-6) / sample_rate;
    d_lead = lead;
    d_seen = d_next = device_time() + seconds;
    d_seen_at = host_clock::now();
}

double burst_timeline::since_seen() const
{
    return std::chrono::duration<double>(host_clock::now() - d_seen_at).count();
}

/* By whole samples. */
void burst_timeline::postpone_to(device_time earliest)
{
    if (earliest - d_next > 0)
        d_next = d_next + std::ceil((earliest - d_next) * d_sample_rate) / d_sample_rate;
}

std::optional<device_time> burst_timeline::place(std::size_t samples,
                                                 std::optional<device_time> asked)
{
    if (d_sample_rate == 0 && !asked)
        return std::nullopt;
    /* Up to half of the lead may be used up. */
    if (const device_time safe = d_seen + since_seen(); d_lead > 0 && safe - d_next > d_lead / 2)
        postpone_to(safe);
    const device_time time = asked.value_or(d_next);
    const double seconds = d_sample_rate > 0 ? static_cast<double>(samples) / d_sample_rate : 0;
    d_next = time + (seconds + d_gap);

    d_recent.push_back({time, seconds, d_busy});
    d_busy += seconds + d_gap;
    if (d_recent.size() > remembered_bursts) {
        d_recent.pop_front();
        d_forgotten++;
    }
    return time;
}

/* The device's clock has at least reached a reported time. A report may be stale, so one that shows
 * the clock behind the host's reckoning is believed only a little. */
void burst_timeline::follow_clock(device_time reported)
{
    const double passed = since_seen();
    const device_time least = d_seen + (passed - std::min(passed, d_lead) / 4);
    d_seen = reported + d_lead;
    if (least - d_seen > 0)
        d_seen = least;
    d_seen_at = host_clock::now();
}

const burst_timeline::timed_burst *burst_timeline::open_burst(channel &of) const
{
    of.next = std::max(of.next, d_forgotten);
    return of.next - d_forgotten < d_recent.size() ? &d_recent[of.next - d_forgotten] : nullptr;
}

/* It bears the time of a burst's end. Bursts before that one, and after a late one, were late. */
void burst_timeline::take_acknowledgement(channel &of, std::optional<device_time> time)
{
    of.acknowledged++;
    for (bool first = true; const timed_burst *burst = open_burst(of); first = false) {
        if (time ? *time - burst->start <= burst->seconds / 2 : !first)
            break;
        of.late += of.dropping && !first;
        of.next++;
    }
    of.dropping = false;
}

/* It comes for each packet of a late burst, with the time at which that was dropped. So it tells of
 * a further burst only if it is the first in a row, or if the next burst's time has passed too. */
void burst_timeline::take_time_error(channel &of, std::optional<device_time> time)
{
    const timed_burst *burst = open_burst(of);
    if (of.dropping && !(burst && time && *time - burst->start > 0))
        return;
    of.dropping = true;
    of.late++;
    if (!burst)
        return;
    of.next++;
    if (d_sample_rate == 0 || !time)
        return;
    if (d_lead == 0) {
        d_lead = lead_after_lateness;
        d_seen = *time + d_lead;
        d_seen_at = host_clock::now();
    }
    /* The bursts under way keep their times, and dropping one can take as long as sending it. */
    postpone_to(*time + (std::min(d_busy - burst->busy_before, longest_backlog) + d_lead));
}

void burst_timeline::take_report(const pmt::pmt_t &message)
{
    const pmt::pmt_t report = pmt::is_pair(message) ? pmt::cdr(message) : pmt::PMT_NIL;
    if (const auto reading = device_time::from_pmt(report_field(report, "clock"))) {
        d_seen = *reading + d_lead;
        d_seen_at = host_clock::now();
        return;
    }
    const pmt::pmt_t number = report_field(report, "channel");
    const std::uint64_t index = pmt::is_uint64(number)    ? pmt::to_uint64(number)
                                : pmt::is_integer(number) ? pmt::to_long(number)
                                                          : 0;
    if (index >= most_channels)
        return;
    const auto time = device_time::from_pmt(report_field(report, "time_spec"));
    for (pmt::pmt_t codes = report_field(report, "event_code"); pmt::is_pair(codes);
         codes = pmt::cdr(codes)) {
        const std::string code = pmt::write_string(pmt::car(codes));
        channel &of = d_channels[index];
        if (code == "burst_ack")
            take_acknowledgement(of, time);
        else if (code == "time_error")
            take_time_error(of, time);
        of.underflows += code == "underflow" || code == "underflow_in_packet";
        of.sequence_errors += code == "seq_error" || code == "seq_error_in_burst";
    }
    if (time && d_lead > 0)
        follow_clock(*time);
}

statistics burst_timeline::counts() const
{
    const auto most = [this](std::uint64_t channel::*count) {
        std::uint64_t found = 0;
        for (const auto &entry : d_channels)
            found = std::max(found, entry.second.*count);
        return found;
    };
    return {{"acknowledged", most(&channel::acknowledged)},
            {"late_bursts", most(&channel::late)},
            {"underflows", most(&channel::underflows)},
            {"sequence_errors", most(&channel::sequence_errors)}};
}

} // namespace gr::mccdma
