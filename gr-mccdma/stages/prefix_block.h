/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A channel block that receives blocks of chips with cyclic prefixes.
 *
 * The Burst Synchroniser puts the echoes in the middle of its taps, which may be beyond the prefix.
 * So within a burst the FFT window starts as late as suits the channel. */
#ifndef GR_MCCDMA_PREFIX_BLOCK_H
#define GR_MCCDMA_PREFIX_BLOCK_H

#include "stages/channel_block.h"

namespace gr::mccdma
{

template <typename Interface>
class prefix_block : public channel_block<Interface>
{
protected:
    using channel_block<Interface>::channel_block;

    /* In place of set_frame: a frame has `blocks` blocks, and makes `out` items. */
    void set_blocks(unsigned block, unsigned prefix, std::size_t blocks, std::size_t out)
    {
        d_block = block;
        d_prefix = prefix;
        d_frame_chips = blocks * (prefix + block);
        this->set_frame(d_frame_chips, out, frame_block::tail::drop);
        this->read_ahead_in_bursts(max_delay);
    }

    /* Call with each channel that is accepted. */
    void place_window(const mccdma_channel &channel)
    {
        d_delay = std::min(max_delay, mccdma_window_delay(&channel, d_block, d_prefix));
    }

    /* As antennas_of. Each late window is rotated into its block's place, so that the channel's
     * taps keep their meaning. */
    auto windows_of(const frame_run &frames)
    {
        auto received = this->antennas_of(frames);
        if (d_delay == 0 || !this->in_burst())
            return received;
        const std::size_t chips = frames.count * d_frame_chips;
        d_rotated.resize(frames.inputs.size() * chips);
        for (std::size_t port = 0; port < frames.inputs.size(); port++) {
            gr_complex *rotated = &d_rotated[port * chips];
            for (std::size_t start = d_prefix; start < chips; start += d_prefix + d_block) {
                const gr_complex *window = received[port] + start + d_delay;
                std::rotate_copy(window, window + d_block - d_delay % d_block, window + d_block,
                                 rotated + start);
            }
            received[port] = rotated;
        }
        return received;
    }

private:
    static constexpr unsigned max_delay = 256;

    unsigned d_block = 1, d_prefix = 0, d_delay = 0;
    std::size_t d_frame_chips = 1;
    std::vector<gr_complex> d_rotated;
};

} // namespace gr::mccdma
#endif
