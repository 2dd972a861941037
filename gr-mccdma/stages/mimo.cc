/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/mimo.h>

#include "stages/mimo_block.h"
#include "stages/mimo_config.h"
#include "stages/sic_output.h"

namespace gr::mccdma
{
namespace
{

class mimo_spreader_impl final : public mimo_spreader, public frame_block
{
public:
    explicit mimo_spreader_impl(const mccdma_mimo_format &format)
        : gr::block("mccdma_mimo_spreader", streams_of<gr_complex>(),
                    streams_of<gr_complex>(static_cast<int>(format.tx_antennas))),
          d_format(format), d_spreader(mimo_spreader_of(format))
    {
        set_frame(period_symbols(format), period_chips(format), tail::pad);
        withhold("powers");
        steer_by("powers", [this](const pmt::pmt_t &value) { use_powers(powers_from_pmt(value)); });
    }

    void set_powers(const std::vector<float> &powers) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        use_powers(powers);
    }

private:
    void use_powers(const std::vector<float> &given)
    {
        const auto powers = period_powers(d_format, given);
        checked(mccdma_mimo_spreader_set_powers, d_spreader.get(), d_format.codes, powers.data());
        announce("powers", pmt::init_f32vector(powers.size(), powers));
    }

    void process(const frame_run &frames) override
    {
        mccdma_mimo_spread(d_spreader.get(), frames.in<gr_complex>(), frames.count,
                           output_antennas(frames).data());
    }

    const mccdma_mimo_format d_format;
    const owned<mccdma_mimo_spreader> d_spreader;
};

class power_allocator_impl final : public mimo_channel_block<power_allocator>
{
public:
    power_allocator_impl(const mccdma_mimo_format &format, const allocator_options &options)
        : gr::block("mccdma_power_allocator", streams_of<gr_complex>(), streams_of<gr_complex>()),
          mimo_channel_block(format.tx_antennas, rx_antennas_of(options.rx_antennas), 1),
          d_format(format), d_allocation(format, options)
    {
        set_frame(period_symbols(format), period_symbols(format), tail::pad);
        publish("powers");
    }

    std::vector<float> powers() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_powers;
    }

private:
    void use_channel(const mccdma_channel &channel) override
    {
        d_powers = d_allocation.powers_for(channel);
        announce("powers", pmt::init_f32vector(d_powers.size(), d_powers));
    }

    void process(const frame_run &frames) override
    {
        std::copy_n(frames.in<gr_complex>(), frames.count * period_symbols(d_format),
                    frames.out<gr_complex>());
    }

    const mccdma_mimo_format d_format;
    mimo_allocation d_allocation;
    std::vector<float> d_powers;
};

class two_stage_sic_detector_impl final : public mimo_channel_block<two_stage_sic_detector>
{
public:
    two_stage_sic_detector_impl(const mccdma_mimo_config &config, sic_output output)
        : gr::block("mccdma_two_stage_sic_detector",
                    streams_of<gr_complex>(static_cast<int>(config.rx_antennas)), port_for(output)),
          mimo_channel_block(config.format.tx_antennas, config.rx_antennas, config.taps),
          d_format(config.format), d_output(output), d_taps(config.taps),
          d_detector(checked(mccdma_mimo_detector_create, &config), mccdma_mimo_detector_destroy)
    {
        const unsigned last_tap = config.taps - 1;
        const unsigned ahead = last_tap - std::min(last_tap, d_format.guard);
        set_frame(period_chips(d_format),
                  period_symbols(d_format) * items_per_symbol(output, config.modulation),
                  tail::drop, ahead);
        steer_by("powers", [this](const pmt::pmt_t &value) { use_powers(powers_from_pmt(value)); });
    }

    void set_powers(const std::vector<float> &powers) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        use_powers(powers);
    }

    std::vector<float> sinr() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        std::vector<float> ratios(period_symbols(d_format));
        mccdma_mimo_detector_sinr(d_detector.get(), ratios.data());
        return ratios;
    }

private:
    void use_powers(const std::vector<float> &powers)
    {
        checked(mccdma_mimo_detector_set_powers, d_detector.get(), d_format.codes,
                period_powers(d_format, powers).data());
    }

    void use_channel(const mccdma_channel &channel) override
    {
        expect_taps(channel, d_taps);
        d_channel.replace(mccdma_mimo_detector_set_channel, d_detector.get(), channel);
    }

    void process(const frame_run &frames) override
    {
        detect_into(d_output, frames, mccdma_mimo_detect, d_detector.get(),
                    antennas_of(frames).data());
    }

    const mccdma_mimo_format d_format;
    const sic_output d_output;
    const unsigned d_taps;
    const owned<mccdma_mimo_detector> d_detector;
    kept_channel d_channel;
};

} // namespace

mimo_spreader::sptr mimo_spreader::make(const mimo_format &format, const std::vector<float> &powers)
{
    auto made = std::make_shared<mimo_spreader_impl>(mimo_format_of(format));
    made->set_powers(powers);
    return made;
}

power_allocator::sptr power_allocator::make(const mimo_format &format,
                                            const allocator_options &options,
                                            const std::vector<gr_complex> &channel, float noise)
{
    auto made = std::make_shared<power_allocator_impl>(mimo_format_of(format), options);
    made->set_channel(channel, noise);
    return made;
}

two_stage_sic_detector::sptr two_stage_sic_detector::make(const mimo_format &format,
                                                          const two_stage_options &options,
                                                          const std::vector<gr_complex> &channel,
                                                          float noise,
                                                          const std::vector<float> &powers)
{
    auto made = std::make_shared<two_stage_sic_detector_impl>(mimo_config_of(format, options),
                                                              sic_output_of(options.output));
    made->set_powers(powers);
    made->set_channel(channel, noise);
    return made;
}

} // namespace gr::mccdma
