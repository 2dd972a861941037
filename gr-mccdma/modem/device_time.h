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

/* The value of a tag, if it is one. */
std::optional<double> finite_number(const pmt::pmt_t &value);

} // namespace gr::mccdma
#endif
