/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/stream_clock.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::mccdma
{
namespace
{

/* Seconds. python/mccdma/recording/tags.py has the first too. More than the second is a clock
 * that was set. */
constexpr double usual_jitter = 250e-6, most_jitter = 0.05;
constexpr double jitter_margin = 4; /* over the largest that has been seen */
constexpr std::size_t remembered_stamps = 4096;
/* A burst that begins at a stamp may be placed this many samples before it. */
constexpr std::int64_t start_error = 64;

/* Stores a tag's number, and tells whether it replaces another. */
bool changes(std::optional<double> &held, std::optional<double> value)
{
    const bool differs = held && value && *held != *value;
    held = value ? value : held;
    return differs;
}

std::string text_of(const pmt::pmt_t &symbol)
{
    return symbol && pmt::is_symbol(symbol) ? pmt::symbol_to_string(symbol) : "";
}

/* gr-uhd signs its tags with the block's name and number, and a recording does as it did. */
bool is_exact(const tag_t &tag)
{
    return text_of(tag.srcid).find("usrp_source") != std::string::npos;
}

std::uint64_t whole(double samples)
{
    return static_cast<std::uint64_t>(std::clamp(samples, 0.0, device_time::latest_second));
}

} // namespace

bool stream_clock::heeds(const tag_t &tag)
{
    const std::string key = text_of(tag.key);
    return key == "rx_time" || key == "rx_rate" || key == "rx_freq";
}

stream_clock::news stream_clock::take(const std::vector<tag_t> &tags, std::uint64_t before)
{
    const auto sample = static_cast<std::int64_t>(before);
    const std::optional<device_time> expected = time_of(sample);
    const std::optional<double> rate_before = d_rate;
    std::optional<device_time> time;
    bool retuned = false, exact = false;
    for (const tag_t &tag : tags) {
        const std::string key = text_of(tag.key);
        const std::optional<double> number = finite_number(tag.value);
        if (key == "rx_time") {
            time = device_time::from_pmt(tag.value);
            exact = is_exact(tag);
        } else if (key == "rx_rate" && number > 0.0) {
            retuned |= changes(d_rate, number);
        } else if (key == "rx_freq") {
            retuned |= changes(d_frequency, number);
        }
    }
    if (retuned && !time)
        time = expected;
    if (time)
        add(sample, *time, rate_before);

    news told;
    if (time && d_stamps.size() > 1) {
        /* Without a rate there is no telling whether a new time is a gap; it usually is. */
        std::optional<double> skipped;
        if (expected)
            skipped = std::round((*time - *expected) * *d_rate);
        if (exact)
            told = {skipped != 0.0, false, !skipped || skipped > 0.0, whole(skipped.value_or(0))};
        else
            told = judge_hint(skipped);
    }
    d_overflows += told.overflow;
    d_lost += told.lost;
    told.broken |= retuned;
    told.likely_broken |= told.broken;
    return told;
}

void stream_clock::add(std::int64_t sample, device_time time, std::optional<double> rate_before)
{
    if (!d_stamps.empty())
        d_stamps.back().rate = rate_before;
    d_stamps.push_back({sample, time});
    if (d_stamps.size() > remembered_stamps)
        d_stamps.pop_front();
}

stream_clock::news stream_clock::judge_hint(std::optional<double> skipped)
{
    const double seconds = seconds_of(skipped.value_or(0));
    news told;
    d_falling = seconds < 0 ? d_falling + 1 : 0;
    if (seconds < 0) {
        told.likely_broken = -seconds > most_jitter;
        if (!told.likely_broken)
            take_back(whole(-*skipped));
    } else if (skipped ? seconds > d_jitter : d_jitter == 0) {
        told = {false, seconds > usual_jitter, true, whole(skipped.value_or(0))};
        d_stamps.back().doubted = true;
        d_stamps.back().lost = told.lost;
    }
    return told;
}

/* A host that was held up stamps one buffer late, and catches up over the next ones. */
void stream_clock::take_back(std::uint64_t samples)
{
    if (d_falling < d_stamps.size()) {
        stamp &late = d_stamps[d_stamps.size() - 1 - d_falling];
        const std::uint64_t back = std::min(samples, late.lost);
        late.lost -= back;
        d_lost -= back;
        samples -= back;
        if (seconds_of(static_cast<double>(late.lost)) <= d_jitter)
            acquit(late);
    }
    allow_jitter(seconds_of(static_cast<double>(samples)));
}

void stream_clock::allow_jitter(double seconds)
{
    const double allowed = std::clamp(jitter_margin * seconds, usual_jitter, most_jitter);
    if (allowed <= d_jitter)
        return;
    d_jitter = allowed;
    for (stamp &each : d_stamps)
        if (seconds_of(static_cast<double>(each.lost)) <= d_jitter)
            acquit(each);
}

void stream_clock::acquit(stamp &jumped)
{
    d_overflows -= std::exchange(jumped.doubted, false);
    d_lost -= std::exchange(jumped.lost, 0);
}

/* A burst can survive a real gap early in its preamble, or in its second half. */
void stream_clock::take_good_burst(std::int64_t start, std::int64_t samples)
{
    for (auto each = d_stamps.rbegin();
         each != d_stamps.rend() && each->sample > start + samples / 5; ++each) {
        if (each->doubted && each->sample < start + samples / 2) {
            allow_jitter(0);
            acquit(*each);
        }
    }
}

void stream_clock::forget_earlier()
{
    if (!d_stamps.empty())
        d_stamps.erase(d_stamps.begin(), d_stamps.end() - 1);
}

std::optional<device_time> stream_clock::time_of(std::int64_t sample) const
{
    if (d_stamps.empty() || !d_rate)
        return std::nullopt;
    const auto later =
        std::partition_point(d_stamps.begin() + 1, d_stamps.end(), [sample](const stamp &each) {
            return each.sample <= sample + start_error;
        });
    const stamp &from = *(later - 1);
    return from.time + static_cast<double>(sample - from.sample) / from.rate.value_or(*d_rate);
}

} // namespace gr::mccdma
