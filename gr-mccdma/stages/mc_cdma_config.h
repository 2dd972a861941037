/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The MC-CDMA stages' C objects from the arguments that the blocks and the kernels share. */
#ifndef GR_MCCDMA_MC_CDMA_CONFIG_H
#define GR_MCCDMA_MC_CDMA_CONFIG_H

#include "support/arguments.h"
#include <gnuradio/mccdma/multicarrier.h>
#include <gnuradio/mccdma/sic.h>
#include <mccdma/multicarrier.h>
#include <mccdma/power.h>
#include <mccdma/sic.h>

#include <cmath>

namespace gr::mccdma
{

inline const words detector_words{"mf", "zf", "mmse", "mf-sic", "zf-sic", "mmse-sic"};

inline std::vector<unsigned> counts_of(const std::string &name, const std::vector<int> &values)
{
    std::vector<unsigned> counts(values.size());
    std::transform(values.begin(), values.end(), counts.begin(),
                   [&](int value) { return not_negative(name, value); });
    return counts;
}

inline owned<mccdma_multicarrier> multicarrier_of(const mc_cdma_format &format)
{
    const auto rates = counts_of("a rate", format.rates);
    const mccdma_multicarrier_config config{
        not_negative("subcarriers", format.subcarriers),
        not_negative("prefix", format.prefix),
        choice<mccdma_access>("access", format.access, {"ufsl", "cfsl", "mfsl", "vsl"}),
        in_range("the number of rates", static_cast<long>(rates.size()), 1,
                 MCCDMA_MULTICARRIER_MAX_USERS),
        rates.data(),
        format.chirp};
    return {checked(mccdma_multicarrier_create, &config), mccdma_multicarrier_destroy};
}

inline mccdma_sic_config sic_config_of(long rows, long columns, const sic_options &options)
{
    return {in_range("rows", rows, 1, MCCDMA_SIC_MAX_ROWS),
            in_range("columns", columns, 1, MCCDMA_SIC_MAX_COLUMNS),
            choice<mccdma_sic_method>("detector", options.detector, detector_words),
            modulation_of(options.modulation),
            choice<mccdma_ordering>("ordering", options.ordering, {"none", "power", "sinr"}),
            soft_decisions(options.decisions)};
}

inline mccdma_power_rule power_rule_of(const std::string &word)
{
    return choice<mccdma_power_rule>("power", word,
                                     {"equal", "equal-received", "equal-ber", "optimal"});
}

inline mccdma_power_constraint power_constraint_of(const std::string &word)
{
    return choice<mccdma_power_constraint>("constraint", word, {"short", "long", "long-each"});
}

/* The square root of each column's power. No powers mean ones. */
inline std::vector<float> amplitudes_of(std::vector<float> powers, std::size_t columns)
{
    expect_none_or_each("powers", powers.size(), columns, "columns");
    powers.resize(columns, 1);
    for (float &power : powers) {
        if (!std::isfinite(power) || power < 0)
            throw std::invalid_argument("powers must be finite and 0 or more, not " +
                                        std::to_string(power));
        power = std::sqrt(power);
    }
    return powers;
}

} // namespace gr::mccdma
#endif
