/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The stages of constant-envelope multicode signalling. See docs/reference/stages.md. */
#ifndef GR_MCCDMA_MDMC_H
#define GR_MCCDMA_MDMC_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/api.h>

namespace gr::mccdma
{

/* A frame of 36, 54 or 72 bits in, one to a byte; 32, 64 or 128 chips of magnitude 1 out. */
class MCCDMA_API mdmc_precoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mdmc_precoder>;

    /* `scrambling` numbers the scrambling code; 0 is none. */
    static sptr make(int spreading_factor = 128, int scrambling = 1);
};

/* Chips in from each antenna, as many out: output n estimates sent chip n, from inputs n to
 * n + delay_spread. After each change of state the output has a `channel` and a `noise` tag. */
class MCCDMA_API rake_combiner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<rake_combiner>;

    /* `delay_spread` is the last tap that a channel may have, 0 to 256. */
    static sptr make(int delay_spread = 32, int rx_antennas = 1,
                     const std::vector<gr_complex> &channel = {}, float noise = 0);

    /* As fde_equalizer::set_channel. */
    virtual void set_channel(const std::vector<gr_complex> &channel, float noise) = 0;

    /* The variance per output chip of noise plus echoes. */
    virtual float output_noise() = 0;
};

/* A Rake's chips in, LLRs out. */
class MCCDMA_API mdmc_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mdmc_decoder>;

    /* `detector` is "conventional", "sml", "multistage", "ml" or "canceller". The last three
     * arguments describe the channel in front of the Rake; a rake_combiner's tags replace `channel`
     * and `noise`. */
    static sptr make(int spreading_factor = 128, int scrambling = 1,
                     const std::string &detector = "ml", int rx_antennas = 1,
                     const std::vector<gr_complex> &channel = {}, float noise = 1);

    /* As fde_equalizer::set_channel. */
    virtual void set_channel(const std::vector<gr_complex> &channel, float noise) = 0;

    virtual int rx_antennas() const = 0;
};

} // namespace gr::mccdma
#endif
