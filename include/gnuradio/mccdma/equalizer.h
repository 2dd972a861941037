/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Making and equalising cyclic-prefixed blocks of chips. See docs/reference/stages.md. */
#ifndef GR_MCCDMA_EQUALIZER_H
#define GR_MCCDMA_EQUALIZER_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/api.h>

namespace gr::mccdma
{

/* `block` chips in; their last `prefix` chips and then all of them out. */
class MCCDMA_API prefix_adder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<prefix_adder>;

    static sptr make(int block = 256, int prefix = 32);
};

/* `block` chips in; as many out, weighed for the channel ahead, at the same mean power. */
class MCCDMA_API transmit_fde : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<transmit_fde>;

    /* The arguments are those of the fde_equalizer at the far end. */
    static sptr make(int block = 256, int rx_antennas = 1, const std::string &criterion = "mmse",
                     const std::string &equalizer = "joint",
                     const std::vector<gr_complex> &channel = {}, float noise = 0);

    virtual void set_channel(const std::vector<gr_complex> &channel, float noise) = 0;
    virtual int rx_antennas() const = 0;

    /* One for each bin, in FFT order. */
    virtual std::vector<gr_complex> weights() = 0;
};

/* prefix + block chips in from each antenna; `block` chips of gain 1 out. */
class MCCDMA_API fde_equalizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fde_equalizer>;

    /* `criterion` is "mmse" or "zf". `channel` and `noise` are as in set_channel. `equalizer` is
     * "receive", or "transmit" or "joint" behind a transmit_fde that has the same channel state. */
    static sptr make(int block = 256, int prefix = 32, int rx_antennas = 1,
                     const std::string &criterion = "mmse",
                     const std::string &equalizer = "receive",
                     const std::vector<gr_complex> &channel = {}, float noise = 0);

    /* `channel` holds a chip-spaced impulse response for each antenna in turn, all of one length;
     * empty means gain 1 on each. `noise` is the complex variance per input chip. */
    virtual void set_channel(const std::vector<gr_complex> &channel, float noise) = 0;

    /* The variance per output chip of noise plus residual interference. */
    virtual float output_noise() = 0;

    /* For each antenna in turn, one for each bin, in FFT order. */
    virtual std::vector<gr_complex> weights() = 0;
};

} // namespace gr::mccdma
#endif
