/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/equalizer.h>

#include "stages/fde_config.h"
#include "stages/prefix_block.h"
#include <mccdma/transmit_fde.h>

namespace gr::mccdma
{
namespace
{

constexpr int max_block_chips = 8192;

class prefix_adder_impl final : public prefix_adder, public frame_block
{
public:
    prefix_adder_impl(int chips, int prefix)
        : gr::block("mccdma_prefix_adder", streams_of<gr_complex>(), streams_of<gr_complex>()),
          d_block(in_range("block", chips, 2, max_block_chips)),
          d_prefix(in_range("prefix", prefix, 0, chips))
    {
        set_frame(d_block, d_prefix + d_block, tail::pad);
    }

private:
    void process(const frame_run &frames) override
    {
        const auto *in = frames.in<gr_complex>();
        auto *out = frames.out<gr_complex>();
        for (std::size_t frame = 0; frame < frames.count; frame++, in += d_block) {
            out = std::copy_n(in + d_block - d_prefix, d_prefix, out);
            out = std::copy_n(in, d_block, out);
        }
    }

    std::size_t output_position(std::size_t position) const override
    {
        return position == 0 ? 0 : d_prefix + position;
    }

    const std::size_t d_block, d_prefix;
};

owned<mccdma_transmit_fde> transmit_of(const mccdma_equalizer_config &config,
                                       const std::string &equalizer)
{
    const auto ends =
        choice<mccdma_fde_ends>("equalizer", equalizer, {"receive", "transmit", "joint"});
    return {checked(mccdma_transmit_fde_create, &config, ends), mccdma_transmit_fde_destroy};
}

class transmit_fde_impl final : public channel_block<transmit_fde>
{
public:
    transmit_fde_impl(const mccdma_equalizer_config &config, const std::string &equalizer)
        : gr::block("mccdma_transmit_fde", streams_of<gr_complex>(), streams_of<gr_complex>()),
          channel_block(config.rx_antennas, 1), d_config(config),
          d_transmit(transmit_of(config, equalizer))
    {
        set_frame(config.block, config.block, tail::pad);
    }

    int rx_antennas() const override { return static_cast<int>(d_config.rx_antennas); }

    std::vector<gr_complex> weights() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const gr_complex *first = mccdma_transmit_fde_weights(d_transmit.get());
        return {first, first + d_config.block};
    }

private:
    void use_channel(const mccdma_channel &channel) override
    {
        checked(mccdma_transmit_fde_set_channel, d_transmit.get(), &channel);
    }

    void process(const frame_run &frames) override
    {
        mccdma_transmit_fde_apply(d_transmit.get(), frames.in<gr_complex>(), frames.count,
                                  frames.out<gr_complex>());
    }

    const mccdma_equalizer_config d_config;
    const owned<mccdma_transmit_fde> d_transmit;
};

class fde_equalizer_impl final : public prefix_block<fde_equalizer>
{
public:
    fde_equalizer_impl(const mccdma_equalizer_config &config, const std::string &equalizer)
        : gr::block("mccdma_fde_equalizer", streams_of<gr_complex>(config.rx_antennas),
                    streams_of<gr_complex>()),
          prefix_block(config.rx_antennas, 1), d_config(config),
          d_equalizer(checked(mccdma_equalizer_create, &config), mccdma_equalizer_destroy),
          d_transmit(transmit_of(config, equalizer))
    {
        set_blocks(config.block, config.prefix, 1, config.block);
    }

    float output_noise() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return mccdma_equalizer_noise(d_equalizer.get());
    }

    std::vector<gr_complex> weights() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        std::vector<gr_complex> weights(std::size_t{d_config.rx_antennas} * d_config.block);
        mccdma_equalizer_weights(d_equalizer.get(), weights.data());
        return weights;
    }

private:
    void use_channel(const mccdma_channel &channel) override
    {
        checked(mccdma_transmit_fde_set_channel, d_transmit.get(), &channel);
        checked(mccdma_equalizer_match, d_equalizer.get(), d_transmit.get(), &channel);
        place_window(channel);
        announce("noise", pmt::from_double(mccdma_equalizer_noise(d_equalizer.get())));
    }

    void process(const frame_run &frames) override
    {
        mccdma_equalize(d_equalizer.get(), windows_of(frames).data(), frames.count,
                        frames.out<gr_complex>());
    }

    std::size_t output_position(std::size_t position) const override
    {
        return position < d_config.prefix ? 0 : position - d_config.prefix;
    }

    const mccdma_equalizer_config d_config;
    const owned<mccdma_equalizer> d_equalizer;
    const owned<mccdma_transmit_fde> d_transmit; /* repeats what the far end works out */
};

} // namespace

prefix_adder::sptr prefix_adder::make(int block, int prefix)
{
    return std::make_shared<prefix_adder_impl>(block, prefix);
}

transmit_fde::sptr transmit_fde::make(int block, int rx_antennas, const std::string &criterion,
                                      const std::string &equalizer,
                                      const std::vector<gr_complex> &channel, float noise)
{
    auto made = std::make_shared<transmit_fde_impl>(
        equalizer_config_of(block, 0, rx_antennas, criterion), equalizer);
    made->set_channel(channel, noise);
    return made;
}

fde_equalizer::sptr fde_equalizer::make(int block, int prefix, int rx_antennas,
                                        const std::string &criterion, const std::string &equalizer,
                                        const std::vector<gr_complex> &channel, float noise)
{
    auto made = std::make_shared<fde_equalizer_impl>(
        equalizer_config_of(block, prefix, rx_antennas, criterion), equalizer);
    made->set_channel(channel, noise);
    return made;
}

} // namespace gr::mccdma
