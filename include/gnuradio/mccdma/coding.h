/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Bits to codewords to symbols, and back by way of LLRs. Bits are one to a byte, in its lowest bit;
 * an LLR is a float, ln(P(0) / P(1)). See docs/reference/stages.md. */
#ifndef GR_MCCDMA_CODING_H
#define GR_MCCDMA_CODING_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/api.h>

namespace gr::mccdma
{

/* The length of the codeword, tails included, for a message of `bits`. `fec` is "none", "conv" or
 * "turbo"; `code_rate` is "1/4" (conv only), "1/3", "1/2", "2/3", "3/4" or "5/6". */
MCCDMA_API std::size_t coded_bits(const std::string &fec, const std::string &code_rate, int bits);

class MCCDMA_API fec_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fec_encoder>;

    static sptr make(const std::string &fec = "turbo", const std::string &code_rate = "1/2",
                     int bits = 1024);
};

class MCCDMA_API fec_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fec_decoder>;

    static sptr make(const std::string &fec = "turbo", const std::string &code_rate = "1/2",
                     int bits = 1024, int iterations = 8, const std::string &decoder = "max-log");
};

/* `modulation` is "bpsk", "qpsk", "16qam" or "64qam". */
class MCCDMA_API mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mapper>;

    static sptr make(const std::string &modulation = "qpsk");
};

class MCCDMA_API demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<demapper>;

    static sptr make(const std::string &modulation = "qpsk", float noise = 1);

    /* The complex variance per symbol. A tag or message named `noise` sets it too. */
    virtual void set_noise(float noise) = 0;
};

} // namespace gr::mccdma
#endif
