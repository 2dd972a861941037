/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The simulator's channel models as a block. See docs/reference/channel-models.md. */
#ifndef GR_MCCDMA_FADING_CHANNEL_H
#define GR_MCCDMA_FADING_CHANNEL_H

#include <gnuradio/mccdma/settings.h>
#include <gnuradio/sync_block.h>

namespace gr::mccdma
{

/* An input for each transmit antenna of each user in turn, and an output for each receive antenna.
 */
class MCCDMA_API fading_channel : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<fading_channel>;

    /* `keys` may set tx_antennas, rx_antennas, users, sps (1 if absent), and the channel's keys
     * but for the amplifier's and feedback's; carrier_offset is 0 if absent.
     * A new channel is drawn after `redraw` samples, unless that is 0, and at each `length_tag` on
     * the first input, unless that is empty.
     * `state` is "none", "exact" or "estimate": what the `channel` tag and message hold. They come
     * with each change, and again after `refresh` samples unless that is 0. */
    static sptr make(const settings::values &keys = {}, double noise = 0, std::uint64_t seed = 1,
                     int redraw = 0, const std::string &length_tag = "",
                     const std::string &state = "none", int refresh = 0);

    /* The same, with a measured channel in place of the keys of the fading, unless it is null. */
    static sptr replaying(const mccdma_responses *responses, const settings::values &keys = {},
                          double noise = 0, std::uint64_t seed = 1, int redraw = 0,
                          const std::string &length_tag = "", const std::string &state = "none",
                          int refresh = 0);

    /* The complex variance added to each output sample. */
    virtual void set_noise(double noise) = 0;
    /* In cycles a chip. */
    virtual void set_carrier_offset(double cycles) = 0;
    /* The mean power of a burst, to which interference and dc refer; 1 until it is set. */
    virtual void set_signal_power(double power) = 0;
};

} // namespace gr::mccdma
#endif
