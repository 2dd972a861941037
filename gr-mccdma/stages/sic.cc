/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/sic.h>

#include "stages/channel_state.h"
#include "stages/frame_block.h"
#include "stages/mc_cdma_config.h"
#include "stages/sic_output.h"

namespace gr::mccdma
{
namespace
{

/* Takes a signature matrix as a parameter, or as a `signatures` message or tag. */
template <typename Interface>
class signature_block : public Interface, public frame_block
{
public:
    void set_signatures(const std::vector<gr_complex> &signatures, float noise) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        signature_state given{d_state.rows, d_state.columns, signatures, noise};
        if (signatures.empty())
            given.matrix.resize(d_state.matrix.size());
        take(signatures_to_pmt(given));
    }

    int columns() const override { return static_cast<int>(d_columns); }

protected:
    signature_block(unsigned rows, unsigned columns)
        : d_columns(columns), d_state{rows, columns,
                                      std::vector<gr_complex>(std::size_t{rows} * columns), 0}
    {
        steer_by("signatures", [this](const pmt::pmt_t &value) { take(value); });
    }

    /* Runs under d_setlock, and must change nothing if it throws std::invalid_argument. */
    virtual void use_signatures(const signature_state &state) = 0;

    const std::size_t d_columns;
    signature_state d_state; /* the last that was accepted */

private:
    void take(const pmt::pmt_t &value)
    {
        signature_state state = signatures_from_pmt(value, d_state);
        use_signatures(state);
        d_state = std::move(state);
    }
};

class sic_detector_impl final : public signature_block<sic_detector>
{
public:
    sic_detector_impl(const mccdma_sic_config &config, sic_output output)
        : gr::block("mccdma_sic_detector", streams_of<gr_complex>(), port_for(output)),
          signature_block(config.rows, config.columns), d_output(output),
          d_sic(checked(mccdma_sic_create, &config), mccdma_sic_destroy),
          d_amplitudes(config.columns, 1)
    {
        set_frame(config.rows, d_columns * items_per_symbol(output, config.modulation), tail::drop);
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
        std::vector<float> ratios(d_columns);
        mccdma_sic_sinr(d_sic.get(), ratios.data());
        return ratios;
    }

private:
    void use_signatures(const signature_state &state) override { prepare(state, d_amplitudes); }

    void use_powers(const std::vector<float> &powers)
    {
        std::vector<float> amplitudes = amplitudes_of(powers, d_columns);
        prepare(d_state, amplitudes);
        d_amplitudes = std::move(amplitudes);
    }

    /* A refusal erases the C object's channel, so the one before is put back. */
    void prepare(const signature_state &state, const std::vector<float> &amplitudes)
    {
        mccdma_error error{};
        if (mccdma_sic_set_channel(d_sic.get(), state.matrix.data(), amplitudes.data(), state.noise,
                                   &error))
            return;
        checked(mccdma_sic_set_channel, d_sic.get(), d_state.matrix.data(), d_amplitudes.data(),
                d_state.noise);
        throw std::invalid_argument(error.message);
    }

    void process(const frame_run &frames) override
    {
        detect_into(d_output, frames, mccdma_sic_detect, d_sic.get(), frames.in<gr_complex>());
    }

    const sic_output d_output;
    const owned<mccdma_sic> d_sic;
    std::vector<float> d_amplitudes;
};

owned<mccdma_power_control> power_control_of(unsigned rows, unsigned columns,
                                             const power_options &options)
{
    const auto owners = counts_of("an owner", options.owners);
    if (!owners.empty() && owners.size() != columns)
        throw std::invalid_argument("owners must be empty or name a user for each of the " +
                                    std::to_string(columns) + " columns, not " +
                                    std::to_string(owners.size()));
    const mccdma_power_config config{
        rows,
        columns,
        choice<mccdma_sic_method>("detector", options.detector, detector_words),
        power_rule_of(options.power),
        power_constraint_of(options.constraint),
        options.cap,
        owners.empty() ? nullptr : owners.data()};
    const auto modulation = modulation_of(options.modulation);
    owned<mccdma_power_control> control(checked(mccdma_power_control_create, &config),
                                        mccdma_power_control_destroy);
    for (unsigned column = 0; column < columns; column++)
        mccdma_power_control_set_modulation(control.get(), owners.empty() ? 0 : owners[column],
                                            modulation);
    return control;
}

class power_control_impl final : public signature_block<power_control>
{
public:
    power_control_impl(unsigned rows, unsigned columns, const power_options &options)
        : gr::block("mccdma_power_control", streams_of<gr_complex>(), streams_of<gr_complex>()),
          signature_block(rows, columns), d_control(power_control_of(rows, columns, options))
    {
        set_frame(columns, columns, tail::pad);
        publish("powers");
    }

    std::vector<float> powers() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_powers;
    }

private:
    void use_signatures(const signature_state &state) override
    {
        std::vector<float> powers(d_columns);
        checked(mccdma_power_control_update, d_control.get(), state.matrix.data(), state.noise,
                powers.data(), nullptr);
        d_amplitudes = amplitudes_of(powers, d_columns);
        d_powers = std::move(powers);
        announce("powers", pmt::init_f32vector(d_columns, d_powers));
    }

    void process(const frame_run &frames) override
    {
        const auto *in = frames.in<gr_complex>();
        auto *out = frames.out<gr_complex>();
        for (std::size_t frame = 0; frame < frames.count; frame++)
            for (const float amplitude : d_amplitudes)
                *out++ = amplitude * *in++;
    }

    const owned<mccdma_power_control> d_control;
    std::vector<float> d_powers, d_amplitudes;
};

} // namespace

sic_detector::sptr sic_detector::make(int rows, int columns, const sic_options &options,
                                      const std::vector<gr_complex> &signatures, float noise,
                                      const std::vector<float> &powers)
{
    auto made = std::make_shared<sic_detector_impl>(sic_config_of(rows, columns, options),
                                                    sic_output_of(options.output));
    made->set_powers(powers);
    made->set_signatures(signatures, noise);
    return made;
}

power_control::sptr power_control::make(int rows, int columns, const power_options &options,
                                        const std::vector<gr_complex> &signatures, float noise)
{
    auto made = std::make_shared<power_control_impl>(
        in_range("rows", rows, 1, MCCDMA_SIC_MAX_ROWS),
        in_range("columns", columns, 1, MCCDMA_SIC_MAX_COLUMNS), options);
    made->set_signatures(signatures, noise);
    return made;
}

} // namespace gr::mccdma
