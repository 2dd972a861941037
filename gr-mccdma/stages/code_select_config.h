/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The code-select stages' C objects from the arguments that the blocks and the kernels share. These
 * throw std::invalid_argument. */
#ifndef GR_MCCDMA_CODE_SELECT_CONFIG_H
#define GR_MCCDMA_CODE_SELECT_CONFIG_H

#include "support/arguments.h"
#include <gnuradio/mccdma/code_select.h>
#include <mccdma/code_select.h>

namespace gr::mccdma
{

inline mccdma_select_format select_format_of(const code_select_format &given)
{
    const mccdma_select_format format{
        not_negative("tx_antennas", given.tx_antennas),
        choice<mccdma_assignment>("assignment", given.assignment,
                                  {"conventional", "parity", "permutation"}),
        choice<mccdma_code_family>("family", given.family, {"hadamard", "gold", "scrambled"}),
        not_negative("spreading_factor", given.spreading_factor), not_negative("user", given.user)};
    checked(mccdma_select_check, &format);
    return format;
}

inline mccdma_select_config select_config_of(const code_select_format &format,
                                             const code_select_options &options)
{
    return {select_format_of(format), rx_antennas_of(options.rx_antennas),
            in_range("delay_spread", options.delay_spread, 0, MCCDMA_SELECT_MAX_TAPS - 1) + 1,
            choice<mccdma_select_method>("detector", options.detector, {"paper", "ml"})};
}

inline owned<mccdma_select_spreader> select_spreader_of(const mccdma_select_format &format)
{
    return {checked(mccdma_select_spreader_create, &format), mccdma_select_spreader_destroy};
}

inline owned<mccdma_select_detector> select_detector_of(const mccdma_select_config &config)
{
    return {checked(mccdma_select_detector_create, &config), mccdma_select_detector_destroy};
}

} // namespace gr::mccdma
#endif
