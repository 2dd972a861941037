/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Power allocation for two-stage SIC, and the theory of its ratio, on NumPy arrays. */
#include "kernels.h"

#include "stages/mimo_config.h"

namespace gr::mccdma
{
namespace
{

void set_codes(mccdma_allocation *allocation, const py::object &value, int codes, int length)
{
    const auto chips = complex_array("chips", value);
    if (chips.ndim() != 2 || chips.shape(0) != codes || chips.shape(1) != length)
        throw std::invalid_argument("chips must have the shape (codes, spreading_factor)");
    checked(mccdma_allocation_set_codes, allocation, chips.data());
}

py::tuple allocate_power(const py::object &channel, double noise, const std::string &power,
                         int codes, int spreading_factor, const py::object &chips,
                         double least_ratio, double ratio, double mean_gain)
{
    const auto taps = complex_array("taps", channel);
    const py::ssize_t axes = taps.ndim();
    if (axes < 3 || taps.size() == 0)
        throw std::invalid_argument("taps must have the shape (..., rx_antennas, tx_antennas, "
                                    "paths), and not be empty");
    const std::size_t receivers = taps.shape(axes - 3), senders = taps.shape(axes - 2);
    const mccdma_allocation_config config{senders,
                                          receivers,
                                          not_negative("codes", codes),
                                          not_negative("spreading_factor", spreading_factor),
                                          row_length(taps),
                                          allocation_rule_of(power),
                                          least_ratio,
                                          ratio,
                                          mean_gain};
    const owned<mccdma_allocation> allocation(checked(mccdma_allocation_create, &config),
                                              mccdma_allocation_destroy);
    if (!chips.is_none())
        set_codes(allocation.get(), chips, codes, spreading_factor);

    std::vector<py::ssize_t> shape(taps.shape(), taps.shape() + axes - 3);
    shape.insert(shape.end(), {codes, taps.shape(axes - 2)});
    array<float> powers(shape), sinrs(shape);
    const std::size_t stride = receivers * senders * config.max_paths, streams = codes * senders;
    for (std::size_t draw = 0; draw < taps.size() / stride; draw++)
        checked(mccdma_allocation_update, allocation.get(), taps.data() + draw * stride,
                config.max_paths, noise, powers.mutable_data() + draw * streams,
                sinrs.mutable_data() + draw * streams);
    return py::make_tuple(powers, sinrs);
}

/* Points into `profile`. */
mccdma_ratio_model model_of(const std::vector<double> &profile, double snr, int tx_antennas,
                            int rx_antennas, int codes, int spreading_factor)
{
    return {not_negative("tx_antennas", tx_antennas),
            not_negative("rx_antennas", rx_antennas),
            not_negative("codes", codes),
            not_negative("spreading_factor", spreading_factor),
            profile.size(),
            profile.data(),
            snr};
}

py::dict ratio_statistics(const std::vector<double> &profile, double snr, int tx_antennas,
                          int rx_antennas, int codes, int spreading_factor)
{
    const auto model = model_of(profile, snr, tx_antennas, rx_antennas, codes, spreading_factor);
    mccdma_ratio_moments moments{};
    checked(mccdma_ratio_statistics, &model, &moments);
    return py::dict("constant"_a = moments.constant, "mean"_a = moments.mean,
                    "variance"_a = moments.variance,
                    "approximate_mean"_a = moments.approximate_mean,
                    "approximate_variance"_a = moments.approximate_variance);
}

py::tuple ratio_distribution(const std::vector<double> &ratios, const std::vector<double> &profile,
                             double snr, int tx_antennas, int rx_antennas, int codes,
                             int spreading_factor)
{
    const auto model = model_of(profile, snr, tx_antennas, rx_antennas, codes, spreading_factor);
    const std::vector shape{ratios.size()};
    array<double> density(shape), probability(shape);
    checked(mccdma_ratio_distribution, &model, ratios.data(), ratios.size(), density.mutable_data(),
            probability.mutable_data());
    return py::make_tuple(density, probability);
}

const binding allocation_binding([](py::module_ &module) {
    py::module_ kernels = kernels_of(module);
    kernels.def(
        "allocate_power", &allocate_power, "taps"_a, "noise"_a, "power"_a = "two-stage",
        "codes"_a = 8, "spreading_factor"_a = 32, "chips"_a = py::none(), "least_ratio"_a = 0.0,
        "ratio"_a = 0.0, "mean_gain"_a = 1.0,
        "(powers, sinrs) by code and transmit antenna, for zero-forcing two-stage SIC.\n\n"
        "taps has the shape (..., rx_antennas, tx_antennas, paths). The powers have a mean\n"
        "of 1, and noise is the variance per chip over a symbol's energy at that power.\n"
        "power is 'equal', 'constant-ratio', 'variable-ratio', 'two-stage' or 'joint'.\n"
        "chips holds a row for each scrambled code; None ignores their own echoes. No code\n"
        "gets less than least_ratio of the power before it. The constant ratio is ratio,\n"
        "or if that is 0 follows from mean_gain. SINRs of 0 mean inseparable antennas.");
    kernels.def("ratio_statistics", &ratio_statistics, "profile"_a, "snr"_a, "tx_antennas"_a = 4,
                "rx_antennas"_a = 4, "codes"_a = 8, "spreading_factor"_a = 32,
                "The ratio between neighbouring codes' powers in Rayleigh fading, as a dict.\n\n"
                "It holds the constant ratio, the variable one's mean and variance, and Park and\n"
                "Lee's approximate_mean and approximate_variance. profile lists the paths' mean\n"
                "powers. snr is a code's energy from all antennas over the noise, not in dB.");
    kernels.def("ratio_distribution", &ratio_distribution, "ratios"_a, "profile"_a, "snr"_a,
                "tx_antennas"_a = 4, "rx_antennas"_a = 4, "codes"_a = 8, "spreading_factor"_a = 32,
                "(density, cumulative probability) of the variable ratio at each of ratios.\n\n"
                "The other arguments are as for ratio_statistics.");
});

} // namespace
} // namespace gr::mccdma
