/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/device_time.h"

#include <cmath>

namespace gr::mccdma
{
namespace
{

std::optional<double> finite_number(const pmt::pmt_t &value)
{
    if (pmt::is_uint64(value))
        return static_cast<double>(pmt::to_uint64(value));
    if ((pmt::is_real(value) || pmt::is_integer(value)) && std::isfinite(pmt::to_double(value)))
        return pmt::to_double(value);
    return std::nullopt;
}

/* Stores a tag's number, and tells whether it replaces another. */
bool changes(std::optional<double> &held, std::optional<double> value)
{
    const bool differs = held && value && *held != *value;
    held = value ? value : held;
    return differs;
}

} // namespace

std::optional<device_time> device_time::from_pmt(const pmt::pmt_t &value)
{
    std::optional<double> whole = finite_number(value), fraction = 0.0;
    if (pmt::is_tuple(value) && pmt::length(value) == 2) {
        whole = finite_number(pmt::tuple_ref(value, 0));
        fraction = finite_number(pmt::tuple_ref(value, 1));
    } else if (pmt::is_pair(value)) {
        whole = finite_number(pmt::car(value));
        fraction = finite_number(pmt::cdr(value));
    }
    if (!whole || !fraction || *whole < 0 || *fraction < 0 || *whole + *fraction > latest_second)
        return std::nullopt;
    return device_time() + *whole + *fraction;
}

pmt::pmt_t device_time::to_pmt() const
{
    return pmt::make_tuple(pmt::from_uint64(d_whole), pmt::from_double(d_fraction));
}

device_time device_time::operator+(double seconds) const
{
    const double fraction = d_fraction + (seconds - std::floor(seconds));
    const double whole = static_cast<double>(d_whole) + std::floor(seconds) + std::floor(fraction);
    device_time sum;
    if (whole >= 0) {
        sum.d_whole = static_cast<std::uint64_t>(std::fmin(whole, 2 * latest_second));
        sum.d_fraction = fraction - std::floor(fraction);
    }
    return sum;
}

double device_time::operator-(const device_time &earlier) const
{
    return static_cast<double>(d_whole) - static_cast<double>(earlier.d_whole) +
           (d_fraction - earlier.d_fraction);
}

bool stream_clock::heeds(const tag_t &tag)
{
    const std::string key = pmt::is_symbol(tag.key) ? pmt::symbol_to_string(tag.key) : "";
    return key == "rx_time" || key == "rx_rate" || key == "rx_freq";
}

bool stream_clock::take(const std::vector<tag_t> &tags, std::uint64_t before)
{
    const auto sample = static_cast<std::int64_t>(before);
    const std::optional<device_time> expected = time_of(sample);
    std::optional<device_time> time;
    bool retuned = false;
    for (const tag_t &tag : tags) {
        const std::string key = pmt::is_symbol(tag.key) ? pmt::symbol_to_string(tag.key) : "";
        const std::optional<double> number = finite_number(tag.value);
        if (key == "rx_time")
            time = device_time::from_pmt(tag.value);
        else if (key == "rx_rate" && number > 0.0)
            retuned |= changes(d_rate, number);
        else if (key == "rx_freq")
            retuned |= changes(d_frequency, number);
    }
    if (!time)
        return retuned;

    /* Without a rate there is no telling whether a new time is a gap; it usually is. */
    const double skipped = expected ? std::round((*time - *expected) * *d_rate) : 0;
    const bool gap = expected ? skipped != 0 : d_time.has_value();
    d_overflows += gap && skipped >= 0;
    d_lost +=
        static_cast<std::uint64_t>(std::fmin(std::fmax(skipped, 0), device_time::latest_second));
    d_time = time;
    d_sample = sample;
    return gap || retuned;
}

std::optional<device_time> stream_clock::time_of(std::int64_t sample) const
{
    if (!d_time || !d_rate)
        return std::nullopt;
    return *d_time + static_cast<double>(sample - d_sample) / *d_rate;
}

} // namespace gr::mccdma
