/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The arguments that the MDMC blocks and NumPy kernels share. These throw std::invalid_argument. */
#ifndef GR_MCCDMA_MDMC_CONFIG_H
#define GR_MCCDMA_MDMC_CONFIG_H

#include "support/arguments.h"
#include <mccdma/mdmc.h>
#include <mccdma/rake.h>

namespace gr::mccdma
{

inline mccdma_mdmc_config mdmc_config_of(int spreading_factor, int scrambling,
                                         const std::string &detector = "conventional")
{
    mccdma_mdmc_config config{};
    config.spreading_factor = not_negative("spreading_factor", spreading_factor);
    config.scrambling = not_negative("scrambling", scrambling);
    config.detector = choice<mccdma_mdmc_method>(
        "detector", detector, {"conventional", "sml", "multistage", "ml", "canceller"});
    checked(mccdma_mdmc_check, &config);
    return config;
}

inline mccdma_rake_config rake_config_of(long rx_antennas, long delay_spread)
{
    return {rx_antennas_of(rx_antennas),
            in_range("delay_spread", delay_spread, 0, MCCDMA_RAKE_MAX_DELAY)};
}

} // namespace gr::mccdma
#endif
