/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The choice of output that the SIC detectors share. */
#ifndef GR_MCCDMA_SIC_OUTPUT_H
#define GR_MCCDMA_SIC_OUTPUT_H

#include "arguments.h"
#include "ports.h"
#include <mccdma/modulation.h>

namespace gr::mccdma
{

enum class sic_output { llrs, symbols, bits };

inline sic_output sic_output_of(const std::string &word)
{
    return choice<sic_output>("output", word, {"llrs", "symbols", "bits"});
}

inline io_signature::sptr port_for(sic_output output)
{
    if (output == sic_output::llrs)
        return streams_of<float>();
    return output == sic_output::bits ? streams_of<std::uint8_t>() : streams_of<gr_complex>();
}

inline std::size_t items_per_symbol(sic_output output, mccdma_modulation modulation)
{
    return output == sic_output::symbols ? 1 : mccdma_bits_per_symbol(modulation);
}

} // namespace gr::mccdma
#endif
