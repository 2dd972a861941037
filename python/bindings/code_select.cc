/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The code-select stages, as blocks and as functions on NumPy arrays. */
#include "mimo_arrays.h"

#include "stages/code_select_config.h"

namespace gr::mccdma
{
namespace
{

array<std::int8_t> select_codes(int tx_antennas, const std::string &assignment,
                                const std::string &family, int spreading_factor, int user)
{
    const auto format = select_format_of({tx_antennas, assignment, family, spreading_factor, user});
    array<std::int8_t> codes({std::size_t{mccdma_select_code_count(&format)},
                              std::size_t{mccdma_select_period(&format)}});
    checked(mccdma_select_codes, &format, codes.mutable_data());
    return codes;
}

array<gr_complex> select_spread(const py::object &bits, int tx_antennas,
                                const std::string &assignment, const std::string &family,
                                int spreading_factor, int user)
{
    const auto format = select_format_of({tx_antennas, assignment, family, spreading_factor, user});
    const auto spreader = select_spreader_of(format);
    const auto input = bit_array("bits", bits);
    const std::size_t periods = periods_in("bits", input, format.tx_antennas);
    array<gr_complex> chips(
        {std::size_t{format.tx_antennas}, periods * mccdma_select_period(&format)});
    const auto rows = row_starts(chips.mutable_data(), chips);
    {
        const py::gil_scoped_release released;
        mccdma_select_spread(spreader.get(), input.data(), periods, rows.data());
    }
    return chips;
}

py::tuple select_detect(const py::object &received, const py::object &channel, float noise,
                        const std::string &assignment, const std::string &family,
                        int spreading_factor, int user, const std::string &method)
{
    const auto input = antenna_array("received", received);
    const auto gains = complex_array("channel", channel);
    const auto state = mimo_channel(gains, noise, MCCDMA_SELECT_MAX_TAPS);
    const auto config = select_config_of(
        {static_cast<int>(state.streams), assignment, family, spreading_factor, user},
        {static_cast<int>(input.shape(0)), static_cast<int>(state.taps) - 1, method});
    const auto detector = select_detector_of(config);
    checked(mccdma_select_detector_set_channel, detector.get(), &state);

    const std::size_t periods =
        whole_periods(row_length(input), mccdma_select_period(&config.format), config.taps);
    array<float> llrs(static_cast<py::ssize_t>(periods * state.streams));
    array<std::uint8_t> bits(llrs.size());
    const auto rows = row_starts(input.data(), input);
    float *soft = llrs.mutable_data();
    std::uint8_t *hard = bits.mutable_data();
    {
        const py::gil_scoped_release released;
        mccdma_select_detect(detector.get(), rows.data(), periods, soft, hard);
    }
    return py::make_tuple(llrs, bits);
}

void bind_select_kernels(py::module_ kernels)
{
    kernels.def("select_codes", &select_codes, "tx_antennas"_a = 2, "assignment"_a = "permutation",
                "family"_a = "gold", "spreading_factor"_a = 32, "user"_a = 0,
                "A row of +1 and -1 for each of the user's codes, a period long.");
    kernels.def("select_spread", &select_spread, "bits"_a, "tx_antennas"_a = 2,
                "assignment"_a = "permutation", "family"_a = "gold", "spreading_factor"_a = 32,
                "user"_a = 0,
                "Periods of tx_antennas bits to a row of chips for each antenna. The other\n"
                "arguments are as in code_select_spreader.");
    kernels.def("select_detect", &select_detect, "received"_a, "channel"_a, "noise"_a,
                "assignment"_a = "permutation", "family"_a = "gold", "spreading_factor"_a = 32,
                "user"_a = 0, "detector"_a = "ml",
                "Gives LLRs, and the bits of each period's best message. received has a row per\n"
                "antenna and includes the last echo, as from numpy.convolve. channel is this\n"
                "user's, with the shape (rx_antennas, tx_antennas, taps); noise includes the\n"
                "power of any other users.");
}

void bind_select_spreader(py::module_ &module)
{
    block_class<code_select_spreader>(module, "code_select_spreader",
                                      "Bits in; the codes that they select out, for each antenna.")
        .def(py::init([](int tx_antennas, const std::string &assignment, const std::string &family,
                         int spreading_factor, int user) {
                 return code_select_spreader::make(
                     {tx_antennas, assignment, family, spreading_factor, user});
             }),
             "tx_antennas"_a = 2, "assignment"_a = "permutation", "family"_a = "gold",
             "spreading_factor"_a = 32, "user"_a = 0,
             "assignment is 'conventional', 'parity' or 'permutation', and family 'hadamard',\n"
             "'gold' or 'scrambled'. tx_antennas bits become spreading_factor chips, or one fewer\n"
             "with Gold codes.");
}

void bind_select_detector(py::module_ &module)
{
    block_class<code_select_detector>(module, "code_select_detector",
                                      "Chips in from each antenna; one user's LLRs or bits out.")
        .def(py::init([](int tx_antennas, const std::string &assignment, const std::string &family,
                         int spreading_factor, int user, int rx_antennas, int delay_spread,
                         const std::string &detector, const std::string &output, int users,
                         const py::object &channel, float noise) {
                 return code_select_detector::make(
                     {tx_antennas, assignment, family, spreading_factor, user},
                     {rx_antennas, delay_spread, detector, output, users},
                     mimo_gains(channel, rx_antennas, long{users} * tx_antennas), noise);
             }),
             "tx_antennas"_a = 2, "assignment"_a = "permutation", "family"_a = "gold",
             "spreading_factor"_a = 32, "user"_a = 0, "rx_antennas"_a = 2, "delay_spread"_a = 8,
             "detector"_a = "ml", "output"_a = "llrs", "users"_a = 1, "channel"_a = py::tuple(),
             "noise"_a = 0,
             "delay_spread is the last tap that a channel may have. detector is 'ml' or 'paper',\n"
             "and output 'llrs' or 'bits'. With users above 1, a channel has the streams of that\n"
             "many users, and the others count as noise. Tags and messages replace channel.")
        .def(
            "set_channel",
            [](code_select_detector &self, const py::object &channel, float noise) {
                const long streams = long{self.users()} * self.tx_antennas();
                self.set_channel(mimo_gains(channel, self.rx_antennas(), streams), noise);
            },
            "channel"_a, "noise"_a,
            "channel has the shape (rx_antennas, users * tx_antennas, taps), nested or end to\n"
            "end; empty erases every bit. noise is the complex variance per input chip.");
}

const binding code_select_binding([](py::module_ &module) {
    bind_select_spreader(module);
    bind_select_detector(module);
    bind_select_kernels(kernels_of(module));
});

} // namespace
} // namespace gr::mccdma
