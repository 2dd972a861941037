/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A radio's clock, as gr-uhd's tags tell and take it. */
#ifndef GR_MCCDMA_DEVICE_TIME_H
#define GR_MCCDMA_DEVICE_TIME_H

#include <gnuradio/tags.h>

#include <optional>

namespace gr::mccdma
{

/* In two parts, since one double cannot count samples since 1970. */
class device_time
{
public:
    static constexpr double latest_second = 1e15;

    /* From a tuple or pair of whole and fractional seconds, or a number; not negative. */
    static std::optional<device_time> from_pmt(const pmt::pmt_t &value);
    /* The only form that the USRP Sink survives. */
    pmt::pmt_t to_pmt() const;

    /* Stops at 0. */
    device_time operator+(double seconds) const;
    double operator-(const device_time &earlier) const;

private:
    std::uint64_t d_whole = 0;
    double d_fraction = 0;
};

/* Knows each received sample's time, and where samples went missing. */
class stream_clock
{
public:
    /* Takes the tags on one sample, which follows `before` others. True if the stream is broken
     * there, so that no burst can span it. */
    bool take(const std::vector<tag_t> &tags, std::uint64_t before);

    /* Whether the tag is one that `take` reads. */
    static bool heeds(const tag_t &tag);
    std::optional<device_time> time_of(std::int64_t sample) const;
    /* For a stream that may have no rx_rate tag. */
    void assume_rate(double rate) { d_rate = rate; }

    std::optional<double> rate() const { return d_rate; }
    std::uint64_t overflows() const { return d_overflows; }
    std::uint64_t lost_samples() const { return d_lost; }

private:
    std::optional<device_time> d_time;
    std::int64_t d_sample = 0; /* that has that time */
    std::optional<double> d_rate, d_frequency;
    std::uint64_t d_overflows = 0, d_lost = 0;
};

} // namespace gr::mccdma
#endif
