/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Power distribution control and the analysis of MC-CDMA, on NumPy arrays. */
#include "kernels.h"

#include "stages/mc_cdma_config.h"
#include <mccdma/mc_cdma_theory.h>

#include <optional>

namespace gr::mccdma
{
namespace
{

/* One matrix of signatures, or a stack of them. */
struct channels {
    array<gr_complex> signatures;
    std::size_t draws = 1, chips = 0, symbols = 0;

    explicit channels(const py::object &value) : signatures(complex_array("signatures", value))
    {
        if (signatures.ndim() < 2 || signatures.ndim() > 3 || signatures.size() == 0)
            throw std::invalid_argument("signatures must have the shape (chips, symbols) or "
                                        "(draws, chips, symbols), and not be empty");
        chips = signatures.shape(signatures.ndim() - 2);
        symbols = row_length(signatures);
        draws = signatures.size() / (chips * symbols);
    }

    const gr_complex *draw(std::size_t index) const
    {
        return signatures.data() + index * chips * symbols;
    }

    /* Has an entry for each symbol of each draw. */
    template <typename Item>
    array<Item> result() const
    {
        return array<Item>(signatures.ndim() == 2 ? std::vector{symbols}
                                                  : std::vector{draws, symbols});
    }
};

std::vector<double> powers_in(const std::string &name, const py::object &value)
{
    const auto items = real_array(name, value);
    if (items.size() == 0 || std::any_of(items.data(), items.data() + items.size(),
                                         [](float x) { return !std::isfinite(x) || x < 0; }))
        throw std::invalid_argument(name + " must be one or more finite numbers of at least 0");
    return {items.data(), items.data() + items.size()};
}

py::tuple distribute_power(const py::object &signatures, float noise, const std::string &detector,
                           const std::string &power, const std::string &constraint, double cap,
                           const std::optional<std::vector<unsigned>> &owners,
                           const std::string &modulation)
{
    channels given(signatures);
    if (owners && owners->size() != given.symbols)
        throw std::invalid_argument("owners must have an entry for each of the " +
                                    std::to_string(given.symbols) + " symbols");
    const mccdma_power_config config{
        given.chips,
        given.symbols,
        static_cast<mccdma_sic_method>(
            MCCDMA_DETECTOR_MF_SIC +
            choice<int>("detector", detector, {"mf-sic", "zf-sic", "mmse-sic"})),
        power_rule_of(power),
        power_constraint_of(constraint),
        cap,
        owners ? owners->data() : nullptr};
    const owned<mccdma_power_control> control(checked(mccdma_power_control_create, &config),
                                              mccdma_power_control_destroy);
    for (unsigned user = 0; user < given.symbols; user++)
        mccdma_power_control_set_modulation(control.get(), user, modulation_of(modulation));

    const mccdma_power_ensemble ensemble{
        [](void *context, std::size_t index) {
            return static_cast<const channels *>(context)->draw(index);
        },
        &given, std::min<std::size_t>(given.draws, MCCDMA_POWER_MAX_DRAWS)};
    checked(mccdma_power_control_calibrate, control.get(), &ensemble, noise);
    auto powers = given.result<float>(), sinrs = given.result<float>();
    for (std::size_t draw = 0; draw < given.draws; draw++)
        checked(mccdma_power_control_update, control.get(), given.draw(draw), noise,
                powers.mutable_data() + draw * given.symbols,
                sinrs.mutable_data() + draw * given.symbols);
    return py::make_tuple(powers, sinrs);
}

double single_user_bound(const py::object &branches, double snr, bool long_term,
                         const std::string &modulation)
{
    const auto powers = powers_in("branches", branches);
    if (std::isnan(snr) || snr < 0)
        throw std::invalid_argument("snr must be a power ratio of at least 0");
    return mccdma_single_user_bound(modulation_of(modulation), powers.data(), powers.size(), snr,
                                    long_term);
}

double sic_lower_bound(const py::object &sinrs, const std::string &modulation)
{
    const auto checked_sinrs = powers_in("sinrs", sinrs);
    const std::vector<float> values(checked_sinrs.begin(), checked_sinrs.end());
    return mccdma_sic_lower_bound(modulation_of(modulation), values.data(), values.size());
}

py::tuple sic_excess_mse(const py::object &signatures, double noise, const py::object &variances)
{
    const channels given(signatures);
    const auto errors = powers_in("variances", variances);
    if (errors.size() != given.draws * given.symbols)
        throw std::invalid_argument("variances must have an entry for each symbol of each draw");
    auto mse = given.result<double>(), excess = given.result<double>();
    for (std::size_t draw = 0, at = 0; draw < given.draws; draw++, at += given.symbols)
        checked(mccdma_sic_excess_mse, given.draw(draw), given.chips, given.symbols, noise,
                errors.data() + at, mse.mutable_data() + at, excess.mutable_data() + at);
    return py::make_tuple(mse, excess);
}

py::tuple spectral_efficiency(const std::string &access, double bandwidth,
                              const std::vector<double> &rates)
{
    array<double> subcarriers(rates.size()), efficiencies(rates.size());
    checked(mccdma_spectral_efficiency,
            choice<mccdma_access>("access", access, {"ufsl", "cfsl", "mfsl", "vsl"}), bandwidth,
            rates.data(), rates.size(), subcarriers.mutable_data(), efficiencies.mutable_data());
    return py::make_tuple(subcarriers, efficiencies);
}

array<double> rcpc_bound(unsigned coded_bits, const py::object &sinrs,
                         const std::string &modulation)
{
    const auto values = powers_in("sinrs", sinrs);
    array<double> bounds(values.size());
    checked(mccdma_rcpc_union_bound, modulation_of(modulation), coded_bits, values.data(),
            values.size(), bounds.mutable_data());
    return bounds;
}

const binding mc_cdma_theory_binding([](py::module_ &module) {
    py::module_ kernels = kernels_of(module);
    kernels.def("distribute_power", &distribute_power, "signatures"_a, "noise"_a,
                "detector"_a = "mmse-sic", "power"_a = "equal-ber", "constraint"_a = "short",
                "cap"_a = 10.0, "owners"_a = py::none(), "modulation"_a = "bpsk",
                "(powers, sinrs) of each symbol, for SIC that detects the last one first.\n\n"
                "signatures has the shape (chips, symbols) or (draws, chips, symbols), and noise\n"
                "is the variance per chip. power is 'equal', 'equal-received', 'equal-ber' or\n"
                "'optimal'. With constraint 'short' the mean power of each draw is 1. With 'long'\n"
                "or 'long-each' that of the first 4096 together is, and none exceeds the ratio\n"
                "cap. owners gives each symbol's user, whose error rates 'optimal' makes equal.");
    kernels.def("single_user_bound", &single_user_bound, "branches"_a, "snr"_a,
                "long_term"_a = false, "modulation"_a = "bpsk",
                "The bit error rate of a lone symbol over independent Rayleigh branches.\n\n"
                "branches holds their mean powers, and snr is Es/N0 as a ratio. With long_term\n"
                "the transmitter inverts the channel's gain at the same mean power.");
    kernels.def("sic_lower_bound", &sic_lower_bound, "sinrs"_a, "modulation"_a = "bpsk",
                "The mean bit error rate at these SINRs: SIC's, if no wrong decision did harm.");
    kernels.def("sic_excess_mse", &sic_excess_mse, "signatures"_a, "noise"_a, "variances"_a,
                "(mse, excess) of each symbol of MMSE-SIC, given right decisions.\n\n"
                "mse is for a known channel, and excess is what estimation adds, to second order.\n"
                "signatures is as for distribute_power, but includes the amplitudes. variances\n"
                "gives, for each signature, that of the error on each of its chips.");
    kernels.def("spectral_efficiency", &spectral_efficiency, "access"_a, "bandwidth"_a, "rates"_a,
                "(subcarriers, efficiencies) for each of the symbol rates that share a band.\n\n"
                "access is 'ufsl', 'cfsl', 'mfsl' or 'vsl'. An efficiency is the width of the\n"
                "subcarriers' main lobes over the bandwidth, and so below 2.");
    kernels.def("rcpc_union_bound", &rcpc_bound, "coded_bits"_a, "sinrs"_a, "modulation"_a = "bpsk",
                "The union bound on the bit error rate of the RCPC code of rate 8 / coded_bits.\n\n"
                "It has an entry for each of sinrs, which are a coded symbol's, as ratios.");
});

} // namespace
} // namespace gr::mccdma
