/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/multicarrier.h>

#include "stages/mc_cdma_config.h"
#include "stages/prefix_block.h"

namespace gr::mccdma
{
namespace
{

class mc_cdma_modulator_impl final : public mc_cdma_modulator, public frame_block
{
public:
    mc_cdma_modulator_impl(const mc_cdma_format &format, int user)
        : gr::block("mccdma_mc_cdma_modulator", streams_of<gr_complex>(), streams_of<gr_complex>()),
          d_modem(multicarrier_of(format)),
          d_layout(*mccdma_multicarrier_get_layout(d_modem.get())), d_symbols(d_layout.symbols),
          d_frame(d_layout.symbols)
    {
        in_range("user", user, -1, long{d_layout.users} - 1);
        if (user >= 0) {
            d_first = d_layout.user[user].first;
            d_symbols = d_layout.user[user].symbols;
        }
        set_frame(d_symbols, d_layout.chips, tail::pad);
    }

    int symbols() const override { return static_cast<int>(d_symbols); }
    int chips() const override { return static_cast<int>(d_layout.chips); }

private:
    void process(const frame_run &frames) override
    {
        const auto *in = frames.in<gr_complex>();
        auto *out = frames.out<gr_complex>();
        if (d_symbols == d_layout.symbols) {
            mccdma_multicarrier_modulate(d_modem.get(), in, frames.count, out);
            return;
        }
        for (std::size_t frame = 0; frame < frames.count; frame++) {
            std::copy_n(in + frame * d_symbols, d_symbols, &d_frame[d_first]);
            mccdma_multicarrier_modulate(d_modem.get(), d_frame.data(), 1,
                                         out + frame * d_layout.chips);
        }
    }

    const owned<mccdma_multicarrier> d_modem;
    const mccdma_multicarrier_layout &d_layout;
    std::size_t d_first = 0, d_symbols; /* the part of a frame that the input fills */
    std::vector<gr_complex> d_frame;    /* zeros for the other users */
};

class mc_cdma_demodulator_impl final : public prefix_block<mc_cdma_demodulator>
{
public:
    mc_cdma_demodulator_impl(const mc_cdma_format &format, unsigned rx_antennas, unsigned streams)
        : gr::block("mccdma_mc_cdma_demodulator",
                    streams_of<gr_complex>(static_cast<int>(rx_antennas)),
                    streams_of<gr_complex>()),
          prefix_block(rx_antennas, streams), d_modem(multicarrier_of(format)),
          d_layout(*mccdma_multicarrier_get_layout(d_modem.get())),
          d_rows(rx_antennas * d_layout.subcarriers)
    {
        set_blocks(d_layout.subcarriers / d_layout.slots, d_layout.prefix, d_layout.slots, d_rows);
        publish("signatures");
    }

    std::vector<gr_complex> signatures() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_signatures;
    }

    int symbols() const override { return static_cast<int>(d_layout.symbols); }

private:
    void use_channel(const mccdma_channel &channel) override
    {
        signature_state state{d_rows, d_layout.symbols, {}, channel.noise};
        state.matrix.resize(std::size_t{state.rows} * state.columns);
        checked(mccdma_multicarrier_signatures, d_modem.get(), &channel, state.matrix.data());
        place_window(channel);
        announce("signatures", signatures_to_pmt(state));
        d_signatures = std::move(state.matrix);
    }

    void process(const frame_run &frames) override
    {
        mccdma_multicarrier_demodulate(d_modem.get(), windows_of(frames).data(),
                                       frames.inputs.size(), frames.count,
                                       frames.out<gr_complex>());
    }

    const owned<mccdma_multicarrier> d_modem;
    const mccdma_multicarrier_layout &d_layout;
    const unsigned d_rows;
    std::vector<gr_complex> d_signatures;
};

} // namespace

mc_cdma_modulator::sptr mc_cdma_modulator::make(const mc_cdma_format &format, int user)
{
    return std::make_shared<mc_cdma_modulator_impl>(format, user);
}

mc_cdma_demodulator::sptr mc_cdma_demodulator::make(const mc_cdma_format &format,
                                                    const std::string &direction, int rx_antennas,
                                                    const std::vector<gr_complex> &channel,
                                                    float noise)
{
    const bool uplink = choice<bool>("direction", direction, {"downlink", "uplink"});
    auto made = std::make_shared<mc_cdma_demodulator_impl>(format, rx_antennas_of(rx_antennas),
                                                           uplink ? format.rates.size() : 1);
    made->set_channel(channel, noise);
    return made;
}

} // namespace gr::mccdma
