/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The FEC stages' C object from the arguments that the blocks and the kernels share. */
#ifndef GR_MCCDMA_FEC_CONFIG_H
#define GR_MCCDMA_FEC_CONFIG_H

#include "support/arguments.h"
#include <gnuradio/mccdma/coding.h>
#include <mccdma/fec.h>

namespace gr::mccdma
{

inline constexpr int max_message_bits = 131072;

/* A code with its lengths set. The constructors throw std::invalid_argument. */
class sized_code
{
public:
    /* For an encoder. */
    sized_code(const std::string &fec, const std::string &code_rate, int message_bits)
        : bits(message_bits), coded(coded_bits(fec, code_rate, message_bits)),
          code(make(fec, 0, false))
    {
    }

    /* For a decoder. */
    sized_code(const std::string &fec, const std::string &code_rate, int message_bits,
               int iterations, const std::string &decoder)
        : bits(message_bits), coded(coded_bits(fec, code_rate, message_bits)),
          code(make(fec, in_range("iterations", iterations, 1, 64),
                    choice<bool>("decoder", decoder, {"max-log", "log-map"})))
    {
    }

    std::size_t bits, coded;
    owned<mccdma_fec> code;

private:
    owned<mccdma_fec> make(const std::string &fec, unsigned iterations, bool log_map) const
    {
        const mccdma_fec_config config{choice<mccdma_fec_code>("fec", fec, fec_words), bits,
                                       iterations, log_map};
        owned<mccdma_fec> made(checked(mccdma_fec_create, &config), mccdma_fec_destroy);
        checked(mccdma_fec_set_lengths, made.get(), bits, coded);
        return made;
    }
};

} // namespace gr::mccdma
#endif
