/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the blocks with several transmit antennas share. */
#ifndef GR_MCCDMA_MIMO_BLOCK_H
#define GR_MCCDMA_MIMO_BLOCK_H

#include "stages/channel_block.h"
#include "support/arguments.h"

namespace gr::mccdma
{

/* The outputs, as the C API takes a stream for each antenna. */
inline std::array<gr_complex *, MCCDMA_MAX_ANTENNAS> output_antennas(const frame_run &frames)
{
    std::array<gr_complex *, MCCDMA_MAX_ANTENNAS> chips{};
    for (std::size_t port = 0; port < frames.outputs.size(); port++)
        chips[port] = frames.out<gr_complex>(port);
    return chips;
}

/* Its channel has a stream for each transmit antenna of each user. An empty channel stands for a
 * silent one of `taps`. */
template <typename Interface>
class mimo_channel_block : public channel_block<Interface>
{
public:
    void set_channel(const std::vector<gr_complex> &channel, float noise) override
    {
        channel_block<Interface>::set_channel(channel.empty() ? d_silence : channel, noise);
    }

    int tx_antennas() const override { return d_tx_antennas; }
    int rx_antennas() const override { return d_rx_antennas; }

protected:
    mimo_channel_block(unsigned tx_antennas, unsigned rx_antennas, std::size_t taps,
                       unsigned users = 1)
        : channel_block<Interface>(rx_antennas, users * tx_antennas),
          d_tx_antennas(static_cast<int>(tx_antennas)),
          d_rx_antennas(static_cast<int>(rx_antennas)),
          d_silence(taps * rx_antennas * users * tx_antennas)
    {
    }

private:
    const int d_tx_antennas, d_rx_antennas;
    const std::vector<gr_complex> d_silence;
};

/* A C detector erases its channel when it refuses one. This puts the one before back. */
class kept_channel
{
public:
    template <typename Setter, typename Detector>
    void replace(Setter set_channel, Detector *detector, const mccdma_channel &channel)
    {
        mccdma_error error{};
        if (!set_channel(detector, &channel, &error)) {
            if (d_channel.gains)
                checked(set_channel, detector, &d_channel);
            throw std::invalid_argument(error.message);
        }
        d_gains.assign(channel.gains, channel.gains + std::size_t{channel.rx_antennas} *
                                                          channel.streams * channel.taps);
        d_channel = channel;
        d_channel.gains = d_gains.data();
    }

private:
    mccdma_channel d_channel{};
    std::vector<gr_complex> d_gains;
};

} // namespace gr::mccdma
#endif
