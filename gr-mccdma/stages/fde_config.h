/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The FDE stages' C configurations from the arguments that the blocks and the kernels share. These
 * throw std::invalid_argument. */
#ifndef GR_MCCDMA_FDE_CONFIG_H
#define GR_MCCDMA_FDE_CONFIG_H

#include "support/arguments.h"
#include <mccdma/equalizer.h>
#include <mccdma/spreader.h>

namespace gr::mccdma
{

/* With equal powers. */
inline mccdma_spreader_config spreader_config_of(int spreading_factor, int codes, int scrambling)
{
    return {not_negative("spreading_factor", spreading_factor), not_negative("codes", codes),
            nullptr, not_negative("scrambling", scrambling)};
}

inline mccdma_equalizer_config equalizer_config_of(int block, int prefix, long rx_antennas,
                                                   const std::string &criterion)
{
    return {not_negative("block", block), not_negative("prefix", prefix),
            rx_antennas_of(rx_antennas),
            choice<mccdma_criterion>("criterion", criterion, {"mmse", "zf"})};
}

} // namespace gr::mccdma
#endif
