/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Argument checks for the stages with several transmit antennas. */
#ifndef MCCDMA_BINDING_MIMO_ARRAYS_H
#define MCCDMA_BINDING_MIMO_ARRAYS_H

#include "kernels.h"

#include <mccdma/channel.h>

namespace gr::mccdma
{

/* A channel, nested or end to end, as the blocks take it. */
inline std::vector<gr_complex> mimo_gains(const py::object &channel, int rx_antennas, long streams)
{
    const auto gains = complex_array("channel", channel);
    if (gains.ndim() > 2 && gains.shape(1) != streams)
        throw std::invalid_argument("channel must have " + std::to_string(streams) +
                                    " transmit antennas on its second axis, not " +
                                    std::to_string(gains.shape(1)));
    return flat_gains(channel, rx_antennas);
}

/* Borrows `gains`. */
inline mccdma_channel mimo_channel(const array<gr_complex> &gains, float noise, long most_taps)
{
    if (gains.ndim() != 3)
        throw std::invalid_argument("channel must have the shape (rx_antennas, tx_antennas, taps)");
    return {in_range("the receive antennas of channel", gains.shape(0), 1, MCCDMA_MAX_ANTENNAS),
            in_range("the transmit antennas of channel", gains.shape(1), 1, MCCDMA_MAX_ANTENNAS),
            in_range("the taps of channel", gains.shape(2), 1, most_taps), gains.data(), noise};
}

/* How many periods of `items` a spreader's input holds. */
inline std::size_t periods_in(const std::string &name, const py::array &input, std::size_t items)
{
    if (input.ndim() != 1)
        throw std::invalid_argument(name + " must have 1 axis, not " +
                                    std::to_string(input.ndim()));
    return whole_groups(name, input, items, "a period");
}

/* How many periods `chips` hold with their echoes. A period includes its guard, and the last
 * guard's own echoes may be left out. */
inline std::size_t whole_periods(std::size_t chips, std::size_t period, std::size_t taps,
                                 std::size_t guard = 0)
{
    const std::size_t echo = taps - 1, padded = chips + guard;
    const std::size_t periods = (padded - std::min(padded, echo)) / period;
    if (chips > periods * period + echo)
        throw std::invalid_argument(
            "received must have whole periods of " + std::to_string(period) + " chips and the " +
            std::to_string(echo) + " of the last echo, not " + std::to_string(chips) + " in all");
    return periods;
}

} // namespace gr::mccdma
#endif
