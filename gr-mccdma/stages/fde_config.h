/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The FDE stages' C configurations from the arguments that the blocks and the kernels share. These
 * throw std::invalid_argument. */
#ifndef GR_MCCDMA_FDE_CONFIG_H
#define GR_MCCDMA_FDE_CONFIG_H

#include "support/arguments.h"
#include <mccdma/equalizer.h>
#include <mccdma/spreader.h>

#include <complex>

namespace gr::mccdma
{

/* With equal powers. */
inline mccdma_spreader_config spreader_config_of(int spreading_factor, int codes, int scrambling)
{
    return {not_negative("spreading_factor", spreading_factor), not_negative("codes", codes),
            nullptr, not_negative("scrambling", scrambling)};
}

/* A spreader with equal powers, and the sizes of its period. */
struct sized_spreader {
    owned<mccdma_spreader> object;
    unsigned spreading_factor, codes;
};

inline sized_spreader walsh_spreader(int spreading_factor, int codes, int scrambling)
{
    const auto config = spreader_config_of(spreading_factor, codes, scrambling);
    return {{checked(mccdma_spreader_create, &config), mccdma_spreader_destroy},
            config.spreading_factor,
            config.codes};
}

inline sized_spreader matrix_spreader(const std::vector<std::vector<std::complex<float>>> &matrix,
                                      int scrambling, const std::string &detector)
{
    const std::size_t length = matrix.empty() ? 0 : matrix[0].size();
    std::vector<mccdma_complex> chips;
    for (std::size_t k = 0; k < matrix.size(); k++) {
        if (matrix[k].size() != length)
            throw std::invalid_argument("codes must have one length, but code " +
                                        std::to_string(k) + " has " +
                                        std::to_string(matrix[k].size()) +
                                        " chips and code 0 has " + std::to_string(length));
        chips.insert(chips.end(), matrix[k].begin(), matrix[k].end());
    }
    const mccdma_spreader_matrix_config config{
        static_cast<unsigned>(length),
        static_cast<unsigned>(matrix.size()),
        chips.data(),
        nullptr,
        not_negative("scrambling", scrambling),
        choice<mccdma_despread_detector>("detector", detector, {"matched", "decorrelator"})};
    return {{checked(mccdma_spreader_create_matrix, &config), mccdma_spreader_destroy},
            config.spreading_factor,
            config.codes};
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
