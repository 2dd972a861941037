/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef STANDIN_MODEL_H
#define STANDIN_MODEL_H

#include <uhd/types/ranges.hpp>

#include <map>
#include <string>
#include <vector>

namespace standin
{

using names = std::vector<std::string>;

/* The ranges, ports and habits of one kind of USRP, as UHD's sources give them. */
struct model {
    /* Throws unless the name is b210, x310 or x410. */
    static const model &named(const std::string &name);

    /* At this master clock rate, or at the device's own choice if it is 0. */
    uhd::meta_range_t rates(double master_clock_rate) const;
    uhd::meta_range_t gains(bool transmits, double frequency) const;

    std::string name;
    /* Its timed bursts need gaps, and a late one delays those behind it. Its two directions may
     * have different numbers of channels. */
    bool rfnoc = true;
    double master_clock = 0;
    uhd::meta_range_t frequencies, bandwidths, tx_gains, rx_gains;
    names tx_antennas, rx_antennas, time_sources; /* the default comes first */
    std::map<std::string, std::string> antenna_aliases;
};

} // namespace standin
#endif
