/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "model.h"

#include <uhd/exception.hpp>

#include <set>

namespace standin
{

/* Ranges take no braces, which UHD 4.10 reads as a list of single values. */
static model b210()
{
    model it;
    it.name = "b210";
    it.rfnoc = false;
    it.master_clock = 32e6;
    it.frequencies = uhd::meta_range_t(70e6, 6e9);
    it.bandwidths = uhd::meta_range_t(200e3, 56e6);
    it.tx_gains = uhd::meta_range_t(0, 89.75, 0.25);
    it.rx_gains = uhd::meta_range_t(0, 76, 1);
    it.tx_antennas = {"TX/RX"};
    it.rx_antennas = {"RX2", "TX/RX"};
    it.time_sources = {"none", "internal", "external", "gpsdo"};
    return it;
}

static model x310_with_sbx()
{
    model it;
    it.name = "x310";
    it.master_clock = 200e6;
    it.frequencies = uhd::meta_range_t(400e6, 4.4e9);
    it.bandwidths = uhd::meta_range_t(40e6, 40e6);
    it.tx_gains = uhd::meta_range_t(0, 31.5, 0.5);
    it.rx_gains = uhd::meta_range_t(0, 37.5, 0.5); /* the converter has 6 dB of it */
    it.tx_antennas = {"TX/RX", "CAL"};
    it.rx_antennas = {"RX2", "TX/RX", "CAL"};
    it.time_sources = {"internal", "external", "gpsdo"};
    return it;
}

static model x410()
{
    model it;
    it.name = "x410";
    it.master_clock = 245.76e6;
    it.frequencies = uhd::meta_range_t(1e6, 8e9);
    it.bandwidths = uhd::meta_range_t(400e6, 400e6);
    it.tx_gains = it.rx_gains = uhd::meta_range_t(0, 60, 1);
    it.tx_antennas = {"TX/RX0", "CAL_LOOPBACK"};
    it.rx_antennas = {"RX1", "TX/RX0", "CAL_LOOPBACK", "TERMINATION"};
    it.time_sources = {"internal", "external", "gpsdo"};
    it.antenna_aliases = {{"TX/RX", "TX/RX0"}, {"RX2", "RX1"}};
    return it;
}

const model &model::named(const std::string &name)
{
    static const std::vector<model> models = {b210(), x310_with_sbx(), x410()};
    for (const model &each : models)
        if (each.name == name)
            return each;
    throw uhd::value_error("the model must be b210, x310 or x410, not " + name);
}

uhd::meta_range_t model::rates(double master_clock_rate) const
{
    if (!rfnoc && master_clock_rate == 0) /* a B210 fits its master clock to the rate */
        return uhd::meta_range_t(master_clock / 512, 61.44e6);
    /* A CIC filter and up to two half-band filters. */
    std::set<int> divisors;
    for (int cic = 1; cic <= (rfnoc ? 255 : 128); cic++)
        divisors.insert({cic, 2 * cic, 4 * cic});
    const double clock = master_clock_rate == 0 ? master_clock : master_clock_rate;
    uhd::meta_range_t found;
    for (auto divisor = divisors.rbegin(); divisor != divisors.rend(); ++divisor)
        found.push_back(uhd::range_t(clock / *divisor));
    return found;
}

uhd::meta_range_t model::gains(bool transmits, double frequency) const
{
    if (transmits)
        return tx_gains;
    return name == "x410" && frequency <= 500e6 ? uhd::meta_range_t(0, 38, 1) : rx_gains;
}

} // namespace standin
