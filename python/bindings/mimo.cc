/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The MIMO-SIC stages, as blocks and as functions on NumPy arrays. */
#include "mimo_arrays.h"

#include "stages/mimo_config.h"

namespace gr::mccdma
{
namespace
{

using power_list = std::vector<float>;

array<float> mimo_powers(const py::object &channel, float noise, int spreading_factor, int codes,
                         int guard, int scrambling, const std::string &power, double ratio,
                         double least_ratio)
{
    const auto gains = complex_array("channel", channel);
    const auto state = mimo_channel(gains, noise, MCCDMA_MIMO_MAX_TAPS);
    mimo_allocation allocation(mimo_format_of({static_cast<int>(state.streams), spreading_factor,
                                               codes, guard, scrambling}),
                               {static_cast<int>(state.rx_antennas), power, ratio, least_ratio});
    const auto powers = allocation.powers_for(state);
    return array<float>(static_cast<py::ssize_t>(powers.size()), powers.data());
}

array<gr_complex> mimo_spread(const py::object &symbols, int tx_antennas, int spreading_factor,
                              int codes, int guard, int scrambling, const power_list &powers)
{
    const auto format = mimo_format_of({tx_antennas, spreading_factor, codes, guard, scrambling});
    const auto spreader = mimo_spreader_of(format);
    checked(mccdma_mimo_spreader_set_powers, spreader.get(), format.codes,
            period_powers(format, powers).data());
    const auto input = complex_array("symbols", symbols);
    const std::size_t periods = periods_in("symbols", input, period_symbols(format));
    array<gr_complex> chips({std::size_t{format.tx_antennas}, periods * period_chips(format)});
    const auto rows = row_starts(chips.mutable_data(), chips);
    {
        const py::gil_scoped_release released;
        mccdma_mimo_spread(spreader.get(), input.data(), periods, rows.data());
    }
    return chips;
}

py::tuple mimo_detect(const py::object &received, const py::object &channel, float noise,
                      int spreading_factor, int codes, int guard, int scrambling,
                      const std::string &detector, const std::string &nulling,
                      const std::string &modulation, const std::string &decisions,
                      const power_list &powers)
{
    const auto input = antenna_array("received", received);
    const auto gains = complex_array("channel", channel);
    const auto state = mimo_channel(gains, noise, MCCDMA_MIMO_MAX_TAPS);
    const auto config = mimo_config_of(
        {static_cast<int>(state.streams), spreading_factor, codes, guard, scrambling},
        {static_cast<int>(input.shape(0)), static_cast<int>(state.taps) - 1, detector, nulling,
         modulation, decisions});
    const owned<mccdma_mimo_detector> sic(checked(mccdma_mimo_detector_create, &config),
                                          mccdma_mimo_detector_destroy);
    checked(mccdma_mimo_detector_set_powers, sic.get(), config.format.codes,
            period_powers(config.format, powers).data());
    checked(mccdma_mimo_detector_set_channel, sic.get(), &state);

    const std::size_t periods = whole_periods(row_length(input), period_chips(config.format),
                                              config.taps, config.format.guard);
    array<float> sinr(static_cast<py::ssize_t>(period_symbols(config.format)));
    array<gr_complex> symbols(static_cast<py::ssize_t>(periods) * sinr.size());
    array<float> llrs(symbols.size() * mccdma_bits_per_symbol(config.modulation));
    const auto rows = row_starts(input.data(), input);
    gr_complex *estimates = symbols.mutable_data();
    float *ratios = llrs.mutable_data();
    mccdma_mimo_detector_sinr(sic.get(), sinr.mutable_data());
    {
        const py::gil_scoped_release released;
        mccdma_mimo_detect(sic.get(), rows.data(), periods, estimates, ratios, nullptr);
    }
    return py::make_tuple(llrs, symbols, sinr);
}

void bind_mimo_kernels(py::module_ kernels)
{
    kernels.def("mimo_powers", &mimo_powers, "channel"_a, "noise"_a, "spreading_factor"_a = 32,
                "codes"_a = 16, "guard"_a = 8, "scrambling"_a = 1, "power"_a = "two-stage",
                "ratio"_a = 0.0, "least_ratio"_a = 0.0,
                "Powers for mimo_spread, with a mean of 1. channel has the shape (rx_antennas,\n"
                "tx_antennas, taps), and noise is the variance per chip. The other arguments are\n"
                "as in power_allocator.");
    kernels.def("mimo_spread", &mimo_spread, "symbols"_a, "tx_antennas"_a = 2,
                "spreading_factor"_a = 32, "codes"_a = 16, "guard"_a = 8, "scrambling"_a = 1,
                "powers"_a = power_list{},
                "Periods of symbols, each by code and then by antenna, to a row of chips for each\n"
                "antenna. powers are relative and in the same order; none mean equal ones.");
    kernels.def("mimo_detect", &mimo_detect, "received"_a, "channel"_a, "noise"_a,
                "spreading_factor"_a = 32, "codes"_a = 16, "guard"_a = 8, "scrambling"_a = 1,
                "detector"_a = "two-stage", "nulling"_a = "mmse", "modulation"_a = "qpsk",
                "decisions"_a = "soft", "powers"_a = power_list{},
                "Gives LLRs, the symbols' estimates and each stream's SINR. received has a row\n"
                "per antenna and includes the last echo, as from numpy.convolve. channel has the\n"
                "shape (rx_antennas, tx_antennas, taps).");
}

template <typename Block>
void set_mimo_channel(Block &self, const py::object &channel, float noise)
{
    self.set_channel(mimo_gains(channel, self.rx_antennas(), self.tx_antennas()), noise);
}

void bind_mimo_transmit_side(py::module_ &module)
{
    block_class<mimo_spreader>(module, "mimo_spreader", "Symbols in, chips out for each antenna.")
        .def(py::init([](int tx_antennas, int spreading_factor, int codes, int guard,
                         int scrambling, const power_list &powers) {
                 return mimo_spreader::make(
                     {tx_antennas, spreading_factor, codes, guard, scrambling}, powers);
             }),
             "tx_antennas"_a = 2, "spreading_factor"_a = 32, "codes"_a = 16, "guard"_a = 8,
             "scrambling"_a = 1, "powers"_a = power_list{},
             "A period is codes * tx_antennas symbols, by code and then by antenna, and becomes\n"
             "spreading_factor + guard chips. A powers tag or message replaces powers.")
        .def("set_powers", &mimo_spreader::set_powers, "powers"_a, without_gil(),
             "Relative, one for each symbol of a period; empty means equal.");
    block_class<power_allocator>(module, "power_allocator",
                                 "Tags symbols with the powers that suit two-stage SIC.")
        .def(py::init([](int tx_antennas, int spreading_factor, int codes, int guard,
                         int scrambling, int rx_antennas, const std::string &power, double ratio,
                         double least_ratio, const py::object &channel, float noise) {
                 return power_allocator::make(
                     {tx_antennas, spreading_factor, codes, guard, scrambling},
                     {rx_antennas, power, ratio, least_ratio},
                     mimo_gains(channel, rx_antennas, tx_antennas), noise);
             }),
             "tx_antennas"_a = 2, "spreading_factor"_a = 32, "codes"_a = 16, "guard"_a = 8,
             "scrambling"_a = 1, "rx_antennas"_a = 2, "power"_a = "two-stage", "ratio"_a = 0.0,
             "least_ratio"_a = 0.0, "channel"_a = py::tuple(), "noise"_a = 0,
             "power is 'equal', 'constant-ratio', 'variable-ratio', 'two-stage' or 'joint'. ratio\n"
             "is the constant one, or 0 to derive it from the noise for a mean gain of 1. No code\n"
             "gets less than least_ratio of the power of the one before.")
        .def("set_channel", &set_mimo_channel<power_allocator>, "channel"_a, "noise"_a,
             "As the detector's. Empty gives equal powers, or those of a fixed ratio.")
        .def("powers", &power_allocator::powers, without_gil(),
             "By code and then by antenna, with a mean of 1.");
}

void bind_mimo_detector(py::module_ &module)
{
    block_class<two_stage_sic_detector>(module, "two_stage_sic_detector",
                                        "Chips in from each antenna; LLRs, symbols or bits out.")
        .def(
            py::init([](int tx_antennas, int spreading_factor, int codes, int guard, int scrambling,
                        int rx_antennas, int delay_spread, const std::string &detector,
                        const std::string &nulling, const std::string &modulation,
                        const std::string &decisions, const std::string &output,
                        const py::object &channel, float noise, const power_list &powers) {
                return two_stage_sic_detector::make(
                    {tx_antennas, spreading_factor, codes, guard, scrambling},
                    {rx_antennas, delay_spread, detector, nulling, modulation, decisions, output},
                    mimo_gains(channel, rx_antennas, tx_antennas), noise, powers);
            }),
            "tx_antennas"_a = 2, "spreading_factor"_a = 32, "codes"_a = 16, "guard"_a = 8,
            "scrambling"_a = 1, "rx_antennas"_a = 2, "delay_spread"_a = 8,
            "detector"_a = "two-stage", "nulling"_a = "mmse", "modulation"_a = "qpsk",
            "decisions"_a = "soft", "output"_a = "llrs", "channel"_a = py::tuple(), "noise"_a = 0,
            "powers"_a = power_list{},
            "delay_spread is the last tap that a channel may have. detector is 'space',\n"
            "'two-stage' or 'group'; nulling 'zf' or 'mmse'; decisions 'soft' or 'hard'; and\n"
            "output 'llrs', 'symbols' or 'bits'. Tags and messages replace channel and powers.")
        .def("set_channel", &set_mimo_channel<two_stage_sic_detector>, "channel"_a, "noise"_a,
             "channel has the shape (rx_antennas, tx_antennas, taps), nested or end to end; empty\n"
             "erases every symbol. noise is the complex variance per input chip.")
        .def("set_powers", &two_stage_sic_detector::set_powers, "powers"_a, without_gil(),
             "As mimo_spreader.set_powers.")
        .def("sinr", &two_stage_sic_detector::sinr, without_gil(),
             "For each symbol of a period, as a ratio, if earlier decisions are right.");
}

const binding mimo_binding([](py::module_ &module) {
    bind_mimo_transmit_side(module);
    bind_mimo_detector(module);
    bind_mimo_kernels(kernels_of(module));
});

} // namespace
} // namespace gr::mccdma
