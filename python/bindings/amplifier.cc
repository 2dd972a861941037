/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The amplifier model, and the peak-to-average distribution of a profile. */
#include "kernels.h"

#include <gnuradio/mccdma/amplifier.h>
#include <gnuradio/mccdma/settings.h>
#include <mccdma/amplifier.h>
#include <mccdma/envelope.h>

namespace gr::mccdma
{
namespace
{

array<gr_complex> amplify_array(const py::object &samples, double saturation_db, double smoothness)
{
    const mccdma_amplifier model{saturation_db, smoothness};
    checked(mccdma_amplifier_check, &model);
    const auto input = complex_array("samples", samples);
    const std::size_t length = row_length(input);
    return by_rows<gr_complex>(input, length, [&](const gr_complex *in, gr_complex *out) {
        mccdma_amplify(&model, in, length, out);
    });
}

amplifier::sptr amplifier_of_settings(const settings &keys)
{
    const mccdma_amplifier model = mccdma_amplifier_of(keys.handle());
    return amplifier::make(model.saturation_db, model.smoothness);
}

mccdma_envelope measure_envelope(const settings &keys, int packet_bytes, int bursts,
                                 std::uint64_t seed)
{
    const settings copy = keys; // NOLINT(performance-*): other threads may change the original
    const py::gil_scoped_release released;
    mccdma_envelope envelope{};
    checked(mccdma_envelope_measure, copy.handle(), not_negative("packet_bytes", packet_bytes),
            not_negative("bursts", bursts), seed, &envelope);
    return envelope;
}

array<double> envelope_levels(const mccdma_envelope & /*envelope*/)
{
    array<double> levels(MCCDMA_ENVELOPE_LEVELS);
    for (int level = 0; level < MCCDMA_ENVELOPE_LEVELS; level++)
        levels.mutable_at(level) = static_cast<double>(level) / int{MCCDMA_ENVELOPE_LEVELS_PER_DB};
    return levels;
}

array<double> envelope_shares(const mccdma_envelope &envelope)
{
    return array<double>(MCCDMA_ENVELOPE_LEVELS, envelope.exceeded);
}

double envelope_level(const mccdma_envelope &envelope, double share)
{
    const double level = mccdma_envelope_level(&envelope, share);
    if (std::isnan(level))
        throw std::invalid_argument("share must be 0 to 1, not " + std::to_string(share));
    return level;
}

const binding amplifier_binding([](py::module_ &module) {
    block_class<amplifier>(module, "amplifier", "Rapp's model of a saturating amplifier.")
        .def(py::init(&amplifier::make), "saturation_db"_a = -9, "smoothness"_a = 2,
             "saturation_db is the greatest output power, against full scale.")
        .def(py::init(&amplifier_of_settings), "settings"_a,
             "One antenna's, from the keys amplifier_backoff and amplifier_smoothness.")
        .def("set_saturation_db", &amplifier::set_saturation_db, "saturation_db"_a, without_gil(),
             "Sets the greatest output power, in dB against full scale.")
        .def("set_smoothness", &amplifier::set_smoothness, "smoothness"_a, without_gil(),
             "Sets Rapp's p, from 0.5 for a soft knee to inf for an ideal limiter.");

    py::module_ kernels = kernels_of(module);
    kernels.def("amplify", &amplify_array, "samples"_a, "saturation_db"_a = -9, "smoothness"_a = 2,
                "Passes samples through Rapp's model of a saturating amplifier.");
    py::class_<mccdma_envelope>(kernels, "Envelope", "A peak-to-average distribution.")
        .def_readonly("samples", &mccdma_envelope::samples, "How many were measured.")
        .def_readonly("power_db", &mccdma_envelope::power_db,
                      "The mean power of an antenna, against full scale.")
        .def_readonly("peak_db", &mccdma_envelope::peak_db, "The strongest sample over the mean.")
        .def_readonly("output_backoff_db", &mccdma_envelope::output_backoff_db,
                      "The amplifier's saturation over the mean; inf if it is linear.")
        .def_property_readonly("levels_db", &envelope_levels, "Levels over the mean.")
        .def_property_readonly("exceeded", &envelope_shares, "The share of samples over each.")
        .def("level", &envelope_level, "share"_a,
             "The lowest level, in dB over the mean, that at most this share of samples exceed.");
    kernels.def("envelope", &measure_envelope, "settings"_a, "packet_bytes"_a = 256,
                "bursts"_a = 100, "seed"_a = 1,
                "The peak-to-average distribution of random bursts, after pulse shaping and any\n"
                "amplifier in the settings. Use sps 4 or more to catch the peaks.");
});

} // namespace
} // namespace gr::mccdma
