/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame block that needs channel state, which may come as a parameter, as a message on the port
 * `channel`, or as a `channel` tag that takes effect on its exact sample (see frame_block.h). */
#ifndef GR_MCCDMA_CHANNEL_BLOCK_H
#define GR_MCCDMA_CHANNEL_BLOCK_H

#include "stages/channel_state.h"
#include "stages/frame_block.h"

#include <array>

namespace gr::mccdma
{

template <typename Interface>
class channel_block : public Interface, public frame_block
{
public:
    /* No gains mean gain 1. */
    void set_channel(const std::vector<gr_complex> &channel, float noise) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        std::vector<gr_complex> gains = channel;
        if (gains.empty())
            gains.assign(std::size_t{d_usual.rx_antennas} * d_usual.streams, 1);
        take(pmt::cons(dict_of({{"noise", pmt::from_double(noise)}}),
                       pmt::init_c32vector(gains.size(), gains)));
    }

protected:
    channel_block(unsigned rx_antennas, unsigned streams)
        : d_usual{rx_antennas, streams, 0, nullptr, 0}
    {
        steer_by("channel", [this](const pmt::pmt_t &value) { take(value); });
    }

    /* Prepares the filters. Runs under d_setlock, and must change nothing if it throws
     * std::invalid_argument. */
    virtual void use_channel(const mccdma_channel &channel) = 0;

    /* The inputs, as the C API takes a stream for each antenna. */
    static std::array<const gr_complex *, MCCDMA_MAX_ANTENNAS> antennas_of(const frame_run &frames)
    {
        std::array<const gr_complex *, MCCDMA_MAX_ANTENNAS> received{};
        for (std::size_t port = 0; port < frames.inputs.size(); port++)
            received[port] = frames.in<gr_complex>(port);
        return received;
    }

    /* For a block that has a `delay_spread`. */
    static void expect_taps(const mccdma_channel &channel, unsigned most)
    {
        if (channel.taps > most)
            throw std::invalid_argument(
                "the channel must have at most delay_spread + 1 = " + std::to_string(most) +
                " taps, not " + std::to_string(channel.taps) +
                "; set this block's delay_spread to " + std::to_string(channel.taps - 1));
    }

private:
    void take(const pmt::pmt_t &value)
    {
        const mccdma_channel channel = channel_from_pmt(value, d_usual);
        use_channel(channel);
        d_usual.noise = channel.noise;
    }

    mccdma_channel d_usual; /* the shape, and the noise for a value that names none */
};

} // namespace gr::mccdma
#endif
