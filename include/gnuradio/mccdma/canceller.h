/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver that cancels inter-chip interference. See docs/reference/stages.md. */
#ifndef GR_MCCDMA_CANCELLER_H
#define GR_MCCDMA_CANCELLER_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/api.h>

namespace gr::mccdma
{

/* An equaliser, a despreader and a demapper in a loop: prefixed blocks in from each antenna, LLRs
 * out. */
class MCCDMA_API fde_canceller : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fde_canceller>;

    /* `cancellations` counts the passes after the first. The rest are as in the three stages. */
    static sptr make(int block = 256, int prefix = 32, int spreading_factor = 256, int codes = 256,
                     int scrambling = 1, const std::string &modulation = "qpsk",
                     int cancellations = 3, int rx_antennas = 1,
                     const std::vector<gr_complex> &channel = {}, float noise = 0);

    /* As fde_equalizer::set_channel. */
    virtual void set_channel(const std::vector<gr_complex> &channel, float noise) = 0;
};

} // namespace gr::mccdma
#endif
