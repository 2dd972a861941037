/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The MIMO-SIC stages' C objects from the arguments that the blocks and the kernels share. These
 * throw std::invalid_argument. */
#ifndef GR_MCCDMA_MIMO_CONFIG_H
#define GR_MCCDMA_MIMO_CONFIG_H

#include "support/arguments.h"
#include <gnuradio/mccdma/mimo.h>
#include <mccdma/allocation.h>
#include <mccdma/mimo_sic.h>

namespace gr::mccdma
{

inline mccdma_allocation_rule allocation_rule_of(const std::string &word)
{
    return choice<mccdma_allocation_rule>(
        "power", word, {"equal", "constant-ratio", "variable-ratio", "two-stage", "joint"});
}

inline owned<mccdma_mimo_spreader> mimo_spreader_of(const mccdma_mimo_format &format)
{
    return {checked(mccdma_mimo_spreader_create, &format), mccdma_mimo_spreader_destroy};
}

inline mccdma_mimo_format mimo_format_of(const mimo_format &given)
{
    const mccdma_mimo_format format{not_negative("tx_antennas", given.tx_antennas),
                                    not_negative("spreading_factor", given.spreading_factor),
                                    not_negative("codes", given.codes),
                                    not_negative("guard", given.guard),
                                    not_negative("scrambling", given.scrambling)};
    mimo_spreader_of(format); /* checks the ranges */
    return format;
}

inline std::size_t period_symbols(const mccdma_mimo_format &format)
{
    return std::size_t{format.codes} * format.tx_antennas;
}

inline std::size_t period_chips(const mccdma_mimo_format &format)
{
    return std::size_t{format.spreading_factor} + format.guard;
}

/* A power for each symbol of a period. No powers mean ones. */
inline std::vector<float> period_powers(const mccdma_mimo_format &format, std::vector<float> powers)
{
    const std::size_t count = period_symbols(format);
    if (powers.empty())
        powers.assign(count, 1);
    if (powers.size() != count)
        throw std::invalid_argument("powers must be empty or have codes times tx_antennas (" +
                                    std::to_string(count) + ") values, not " +
                                    std::to_string(powers.size()));
    return powers;
}

inline mccdma_mimo_config mimo_config_of(const mimo_format &format,
                                         const two_stage_options &options)
{
    return {
        mimo_format_of(format),
        rx_antennas_of(options.rx_antennas),
        in_range("delay_spread", options.delay_spread, 0, MCCDMA_MIMO_MAX_TAPS - 1) + 1,
        choice<mccdma_mimo_method>("detector", options.detector, {"space", "two-stage", "group"}),
        choice<mccdma_nulling>("nulling", options.nulling, {"zf", "mmse"}),
        modulation_of(options.modulation),
        soft_decisions(options.decisions)};
}

/* Power allocation for the spreader's own codes, in the units of its chips. */
class mimo_allocation
{
public:
    mimo_allocation(const mccdma_mimo_format &format, const allocator_options &options)
        : d_format(format), d_config(config_of(format, options)),
          d_allocation(checked(mccdma_allocation_create, &d_config), mccdma_allocation_destroy)
    {
        checked(mccdma_allocation_set_codes, d_allocation.get(), codes_of(format).data());
    }

    /* The channel must have the format's and the options' antennas. A silent one tells nothing. */
    std::vector<float> powers_for(const mccdma_channel &channel)
    {
        std::vector<float> powers(period_symbols(d_format));
        const double energy =
            static_cast<double>(period_chips(d_format)) / static_cast<double>(powers.size());
        checked(mccdma_allocation_update, d_allocation.get(), channel.gains, channel.taps,
                channel.noise / energy, powers.data(), nullptr);
        const std::size_t count = std::size_t{channel.rx_antennas} * channel.streams * channel.taps;
        const auto silent = [](gr_complex gain) { return gain == gr_complex{}; };
        if (d_config.ratio == 0 && std::all_of(channel.gains, channel.gains + count, silent))
            powers.assign(powers.size(), 1);
        return powers;
    }

private:
    static mccdma_allocation_config config_of(const mccdma_mimo_format &format,
                                              const allocator_options &options)
    {
        const auto rule = allocation_rule_of(options.power);
        if (options.ratio != 0 && rule != MCCDMA_ALLOCATION_CONSTANT_RATIO)
            throw std::invalid_argument("ratio must be 0 with power=" + options.power +
                                        "; another needs power=constant-ratio");
        return {format.tx_antennas,
                rx_antennas_of(options.rx_antennas),
                format.codes,
                format.spreading_factor,
                MCCDMA_MIMO_MAX_TAPS,
                rule,
                options.least_ratio,
                options.ratio,
                1};
    }

    /* Row k is what one antenna sends for a symbol on code k alone. */
    static std::vector<gr_complex> codes_of(mccdma_mimo_format format)
    {
        format.tx_antennas = 1;
        format.guard = 0;
        const std::size_t codes = format.codes;
        std::vector<gr_complex> identity(codes * codes), chips(codes * format.spreading_factor);
        for (std::size_t code = 0; code < codes; code++)
            identity[code * codes + code] = 1;
        gr_complex *const antenna = chips.data();
        mccdma_mimo_spread(mimo_spreader_of(format).get(), identity.data(), codes, &antenna);
        return chips;
    }

    const mccdma_mimo_format d_format;
    const mccdma_allocation_config d_config;
    const owned<mccdma_allocation> d_allocation;
};

} // namespace gr::mccdma
#endif
