/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/device_time.h"

#include <cmath>

namespace gr::mccdma
{

std::optional<double> finite_number(const pmt::pmt_t &value)
{
    if (pmt::is_uint64(value))
        return static_cast<double>(pmt::to_uint64(value));
    if ((pmt::is_real(value) || pmt::is_integer(value)) && std::isfinite(pmt::to_double(value)))
        return pmt::to_double(value);
    return std::nullopt;
}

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

} // namespace gr::mccdma
