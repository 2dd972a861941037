/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/code_select.h>

#include "stages/code_select_config.h"
#include "stages/mimo_block.h"

namespace gr::mccdma
{
namespace
{

class code_select_spreader_impl final : public code_select_spreader, public frame_block
{
public:
    explicit code_select_spreader_impl(const mccdma_select_format &format)
        : gr::block("mccdma_code_select_spreader", streams_of<std::uint8_t>(),
                    streams_of<gr_complex>(static_cast<int>(format.tx_antennas))),
          d_spreader(select_spreader_of(format))
    {
        set_frame(format.tx_antennas, mccdma_select_period(&format), tail::pad);
    }

private:
    void process(const frame_run &frames) override
    {
        mccdma_select_spread(d_spreader.get(), frames.in<std::uint8_t>(), frames.count,
                             output_antennas(frames).data());
    }

    const owned<mccdma_select_spreader> d_spreader;
};

class code_select_detector_impl final : public mimo_channel_block<code_select_detector>
{
public:
    code_select_detector_impl(const mccdma_select_config &config, unsigned users, bool hard)
        : gr::block("mccdma_code_select_detector",
                    streams_of<gr_complex>(static_cast<int>(config.rx_antennas)),
                    hard ? streams_of<std::uint8_t>() : streams_of<float>()),
          mimo_channel_block(config.format.tx_antennas, config.rx_antennas, config.taps, users),
          d_users(users), d_place(users == 1 ? 0 : config.format.user), d_taps(config.taps),
          d_hard(hard), d_detector(select_detector_of(config))
    {
        set_frame(mccdma_select_period(&config.format), config.format.tx_antennas, tail::drop,
                  config.taps - 1);
    }

    int users() const override { return static_cast<int>(d_users); }

private:
    /* Keeps this user's streams, and adds the others' mean power at an antenna to the noise. */
    void use_channel(const mccdma_channel &all) override
    {
        expect_taps(all, d_taps);
        const unsigned streams = all.streams / d_users;
        const std::size_t per_user = std::size_t{streams} * all.taps;
        float others = 0;
        d_own.clear();
        for (std::size_t gain = 0; gain < per_user * d_users * all.rx_antennas; gain++) {
            if (gain / per_user % d_users == d_place)
                d_own.push_back(all.gains[gain]);
            else
                others += std::norm(all.gains[gain]);
        }
        if (!std::isfinite(others))
            throw std::invalid_argument("the other users' channels must be finite");
        const float noise = all.noise + others / static_cast<float>(streams * all.rx_antennas);
        d_channel.replace(mccdma_select_detector_set_channel, d_detector.get(),
                          {all.rx_antennas, streams, all.taps, d_own.data(), noise});
    }

    void process(const frame_run &frames) override
    {
        mccdma_select_detect(d_detector.get(), antennas_of(frames).data(), frames.count,
                             d_hard ? nullptr : frames.out<float>(),
                             d_hard ? frames.out<std::uint8_t>() : nullptr);
    }

    const unsigned d_users, d_place; /* in a channel, and this user's place among them */
    const unsigned d_taps;
    const bool d_hard;
    const owned<mccdma_select_detector> d_detector;
    kept_channel d_channel;
    std::vector<gr_complex> d_own;
};

unsigned users_in_channel(const mccdma_select_format &format, int given)
{
    const unsigned users = in_range("users", given, 1, mccdma_select_users(&format));
    if (users > 1 && format.user >= users)
        throw std::invalid_argument("a channel of " + std::to_string(users) +
                                    " users has no streams for user " +
                                    std::to_string(format.user));
    return users;
}

} // namespace

code_select_spreader::sptr code_select_spreader::make(const code_select_format &format)
{
    return std::make_shared<code_select_spreader_impl>(select_format_of(format));
}

code_select_detector::sptr code_select_detector::make(const code_select_format &format,
                                                      const code_select_options &options,
                                                      const std::vector<gr_complex> &channel,
                                                      float noise)
{
    const auto config = select_config_of(format, options);
    auto made = std::make_shared<code_select_detector_impl>(
        config, users_in_channel(config.format, options.users),
        choice<bool>("output", options.output, {"llrs", "bits"}));
    made->set_channel(channel, noise);
    return made;
}

} // namespace gr::mccdma
