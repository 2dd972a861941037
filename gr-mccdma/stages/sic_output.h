/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The choice of output that the SIC detectors share. */
#ifndef GR_MCCDMA_SIC_OUTPUT_H
#define GR_MCCDMA_SIC_OUTPUT_H

#include "stages/frame_block.h"
#include "support/arguments.h"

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

/* Calls a C detector, whose last parameters take symbols, LLRs and bits, for the chosen one. */
template <typename Detect, typename Detector, typename Input>
void detect_into(sic_output output, const frame_run &frames, Detect detect, Detector *detector,
                 Input input)
{
    detect(detector, input, frames.count,
           output == sic_output::symbols ? frames.out<gr_complex>() : nullptr,
           output == sic_output::llrs ? frames.out<float>() : nullptr,
           output == sic_output::bits ? frames.out<std::uint8_t>() : nullptr);
}

} // namespace gr::mccdma
#endif
