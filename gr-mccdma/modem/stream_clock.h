/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Knows each received sample's time, and where samples went missing.
 *
 * A USRP's rx_time is exact, since it counts samples. Any other may come from a host's clock, and
 * is a hint: a jump in it counts as an overflow only until later stamps take it back, or a burst
 * is decoded across it. So the counts can fall. */
#ifndef GR_MCCDMA_STREAM_CLOCK_H
#define GR_MCCDMA_STREAM_CLOCK_H

#include "modem/device_time.h"

#include <deque>

namespace gr::mccdma
{

class stream_clock
{
public:
    /* What the tags on one sample tell. No burst can span a break. */
    struct news {
        bool broken = false;        /* by a retune, or a jump in exact times */
        bool likely_broken = false; /* that, or a hint's jump that is too large for jitter */
        bool overflow = false;
        std::uint64_t lost = 0;
    };

    /* Takes the tags on one sample, which follows `before` others. */
    news take(const std::vector<tag_t> &tags, std::uint64_t before);
    /* Whether the tag is one that `take` reads. */
    static bool heeds(const tag_t &tag);
    /* Takes word that a burst of these samples passed its CRC. */
    void take_good_burst(std::int64_t start, std::int64_t samples);
    /* After a break, once all earlier bursts have their times. */
    void forget_earlier();

    std::optional<device_time> time_of(std::int64_t sample) const;
    /* For a stream that may have no rx_rate tag. */
    void assume_rate(double rate) { d_rate = rate; }

    std::optional<double> rate() const { return d_rate; }
    std::uint64_t overflows() const { return d_overflows; }
    std::uint64_t lost_samples() const { return d_lost; }

private:
    struct stamp {
        std::int64_t sample;
        device_time time;
        std::optional<double> rate = {}; /* once the next stamp has come */
        bool doubted = false;            /* a hint that counts as an overflow */
        std::uint64_t lost = 0;          /* the samples that it counts */
    };

    void add(std::int64_t sample, device_time time, std::optional<double> rate_before);
    news judge_hint(std::optional<double> skipped);
    void take_back(std::uint64_t samples);
    void allow_jitter(double seconds);
    void acquit(stamp &jumped);
    double seconds_of(double samples) const { return d_rate ? samples / *d_rate : 0; }

    std::deque<stamp> d_stamps;
    std::size_t d_falling = 0; /* the latest stamps in a row that fell behind */
    double d_jitter = 0;       /* seconds up to which a jump is none; 0 until jitter shows */
    std::optional<double> d_rate, d_frequency;
    std::uint64_t d_overflows = 0, d_lost = 0;
};

} // namespace gr::mccdma
#endif
