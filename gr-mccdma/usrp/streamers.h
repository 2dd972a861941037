/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef STANDIN_STREAMERS_H
#define STANDIN_STREAMERS_H

#include "radio.h"

#include <uhd/rfnoc/actions.hpp>
#include <uhd/stream.hpp>

namespace standin
{

template <typename Base>
class streamer : public Base
{
public:
    streamer(std::shared_ptr<radio> radio, std::vector<size_t> channels)
        : core(std::move(radio)), channels(std::move(channels))
    {
    }

    size_t get_num_channels() const override { return channels.size(); }
    size_t get_max_num_samps() const override { return packet_samples; }

    /* UHD 4.8 demands one of these of each streamer, and 4.3 has neither: hence no `override`. */
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info> &, size_t) {}
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info> &, size_t) {}

protected:
    const std::shared_ptr<radio> core;
    const std::vector<size_t> channels;
};

class tx_streamer : public streamer<uhd::tx_streamer>
{
public:
    using streamer::streamer;

    ~tx_streamer() override
    {
        const std::lock_guard lock(core->mutex);
        core->abandon_burst();
    }

    size_t send(const buffs_type &buffers, size_t count, const uhd::tx_metadata_t &metadata,
                double timeout) override
    {
        std::vector<frame> frames(count);
        for (size_t port = 0; port < channels.size(); port++)
            for (size_t i = 0; i < count; i++)
                frames[i][channels[port]] = static_cast<const sample *>(buffers[port])[i];
        const std::lock_guard lock(core->mutex);
        core->send(std::move(frames), metadata, timeout);
        return count;
    }

    bool recv_async_msg(uhd::async_metadata_t &message, double timeout) override
    {
        const std::lock_guard lock(core->mutex);
        return core->next_message(message, timeout);
    }
};

class rx_streamer : public streamer<uhd::rx_streamer>
{
public:
    using streamer::streamer;

    size_t recv(const buffs_type &buffers, size_t most, uhd::rx_metadata_t &metadata,
                double timeout, bool one_packet) override
    {
        const std::lock_guard lock(core->mutex);
        const auto frames =
            core->receive(one_packet ? std::min(most, packet_samples) : most, metadata, timeout);
        for (size_t port = 0; port < channels.size(); port++)
            for (size_t i = 0; i < frames.size(); i++)
                static_cast<sample *>(buffers[port])[i] = frames[i][channels[port]];
        return frames.size();
    }

    void issue_stream_cmd(const uhd::stream_cmd_t &command) override
    {
        const std::lock_guard lock(core->mutex);
        core->command(command);
    }
};

} // namespace standin
#endif
