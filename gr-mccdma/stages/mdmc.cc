/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/mdmc.h>

#include "stages/channel_block.h"
#include "stages/mdmc_config.h"

namespace gr::mccdma
{
namespace
{

class mdmc_precoder_impl final : public mdmc_precoder, public frame_block
{
public:
    explicit mdmc_precoder_impl(const mccdma_mdmc_config &config)
        : gr::block("mccdma_mdmc_precoder", streams_of<std::uint8_t>(), streams_of<gr_complex>()),
          d_config(config)
    {
        set_frame(mccdma_mdmc_frame_bits(config.spreading_factor), config.spreading_factor,
                  tail::pad);
    }

private:
    void process(const frame_run &frames) override
    {
        checked(mccdma_mdmc_precode, &d_config, frames.in<std::uint8_t>(), frames.first,
                frames.count, frames.out<gr_complex>());
    }

    const mccdma_mdmc_config d_config;
};

class rake_combiner_impl final : public channel_block<rake_combiner>
{
public:
    explicit rake_combiner_impl(const mccdma_rake_config &config)
        : gr::block("mccdma_rake_combiner", streams_of<gr_complex>(config.rx_antennas),
                    streams_of<gr_complex>()),
          channel_block(config.rx_antennas, 1), d_taps(config.delay_spread + 1),
          d_rake(checked(mccdma_rake_create, &config), mccdma_rake_destroy)
    {
        set_frame(1, 1, tail::drop, config.delay_spread);
        withhold("channel");
    }

    float output_noise() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return mccdma_rake_noise(d_rake.get());
    }

private:
    void use_channel(const mccdma_channel &channel) override
    {
        expect_taps(channel, d_taps);
        checked(mccdma_rake_set_channel, d_rake.get(), &channel);
        announce("channel", channel_to_pmt(channel));
        announce("noise", pmt::from_double(mccdma_rake_noise(d_rake.get())));
    }

    void process(const frame_run &frames) override
    {
        mccdma_rake_combine(d_rake.get(), antennas_of(frames).data(), frames.count,
                            frames.out<gr_complex>());
    }

    const unsigned d_taps;
    const owned<mccdma_rake> d_rake;
};

class mdmc_decoder_impl final : public channel_block<mdmc_decoder>
{
public:
    mdmc_decoder_impl(const mccdma_mdmc_config &config, unsigned rx_antennas)
        : gr::block("mccdma_mdmc_decoder", streams_of<gr_complex>(), streams_of<float>()),
          channel_block(rx_antennas, 1), d_rx_antennas(static_cast<int>(rx_antennas)),
          d_decoder(checked(mccdma_mdmc_decoder_create, &config), mccdma_mdmc_decoder_destroy)
    {
        set_frame(config.spreading_factor, mccdma_mdmc_frame_bits(config.spreading_factor),
                  tail::drop);
    }

    int rx_antennas() const override { return d_rx_antennas; }

private:
    void use_channel(const mccdma_channel &channel) override
    {
        checked(mccdma_mdmc_decoder_set_channel, d_decoder.get(), &channel);
    }

    void process(const frame_run &frames) override
    {
        mccdma_mdmc_decode(d_decoder.get(), frames.in<gr_complex>(), frames.first, frames.count,
                           frames.out<float>());
    }

    const int d_rx_antennas;
    const owned<mccdma_mdmc_decoder> d_decoder;
};

} // namespace

mdmc_precoder::sptr mdmc_precoder::make(int spreading_factor, int scrambling)
{
    return std::make_shared<mdmc_precoder_impl>(mdmc_config_of(spreading_factor, scrambling));
}

rake_combiner::sptr rake_combiner::make(int delay_spread, int rx_antennas,
                                        const std::vector<gr_complex> &channel, float noise)
{
    auto made = std::make_shared<rake_combiner_impl>(rake_config_of(rx_antennas, delay_spread));
    made->set_channel(channel, noise);
    return made;
}

mdmc_decoder::sptr mdmc_decoder::make(int spreading_factor, int scrambling,
                                      const std::string &detector, int rx_antennas,
                                      const std::vector<gr_complex> &channel, float noise)
{
    auto made = std::make_shared<mdmc_decoder_impl>(
        mdmc_config_of(spreading_factor, scrambling, detector), rx_antennas_of(rx_antennas));
    made->set_channel(channel, noise);
    return made;
}

} // namespace gr::mccdma
