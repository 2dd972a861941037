/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A synchroniser and a sounder, joined, for `mccdma sound`. */
#include "kernels.h"

#include <gnuradio/mccdma/settings.h>
#include <mccdma/sounding.h>
#include <mccdma/synchronizer.h>

namespace gr::mccdma
{
namespace
{

class sounder
{
public:
    explicit sounder(const settings &chosen)
        : d_antennas(std::stoi(chosen.get("rx_antennas"))),
          d_synchronizer(checked(mccdma_synchronizer_create, chosen.handle(), nullptr),
                         mccdma_synchronizer_destroy),
          d_sounder(checked(mccdma_sounder_create, chosen.handle()), mccdma_sounder_destroy)
    {
    }

    bool process(const py::object &samples)
    {
        const auto input = antenna_array("samples", samples);
        if (input.shape(0) != d_antennas)
            throw std::invalid_argument("samples must have a row for each receive antenna");
        const auto rows = row_starts(input.data(), input);
        const auto count = row_length(input);
        const py::gil_scoped_release released;
        mccdma_synchronizer_push(d_synchronizer.get(), rows.data(), count);
        drain();
        return !d_full;
    }

    py::dict finish()
    {
        mccdma_synchronizer_flush(d_synchronizer.get());
        drain();
        const mccdma_sounding &found = *checked(mccdma_sounder_finish, d_sounder.get());
        const mccdma_responses &all = found.responses;
        const auto pair = [](const mccdma_estimate &estimate) {
            return std::make_pair(estimate.value, estimate.unknown);
        };
        const std::vector<std::size_t> shape{all.bursts, all.rx_antennas, all.streams, all.taps};
        const auto bursts = static_cast<py::ssize_t>(all.bursts);
        return py::dict(
            "taps"_a = array<gr_complex>(shape, all.gains), "period"_a = all.period,
            "time"_a = array<double>(bursts, found.times),
            "measured"_a = array<std::uint8_t>(bursts, found.measured).attr("astype")("bool"),
            "faded"_a = found.faded, "skipped"_a = found.skipped, "far_echoes"_a = found.far_echoes,
            "level_db"_a = found.level_db, "snr_db"_a = found.snr_db, "full"_a = d_full,
            "estimates"_a = py::dict("delay_spread"_a = pair(found.delay_spread),
                                     "doppler_spread"_a = pair(found.doppler_spread),
                                     "k_factor"_a = pair(found.k_factor),
                                     "rx_correlation"_a = pair(found.rx_correlation),
                                     "tx_correlation"_a = pair(found.tx_correlation)));
    }

private:
    void drain()
    {
        while (const mccdma_burst *part = mccdma_synchronizer_next(d_synchronizer.get())) {
            for (unsigned user = 0; part->last && user < part->users; user++)
                d_full |= !mccdma_sounder_add(d_sounder.get(), part->reports[user]);
            mccdma_synchronizer_release(d_synchronizer.get(), part);
        }
    }

    const int d_antennas;
    const owned<mccdma_synchronizer> d_synchronizer;
    const owned<mccdma_sounder> d_sounder;
    bool d_full = false;
};

const binding sounding_binding([](py::module_ &module) {
    py::class_<sounder>(module, "_sounder", "Measures a channel; see mccdma/sounding.h.")
        .def(py::init<const settings &>())
        .def("process", &sounder::process, "Takes a row for each antenna. False once it is full.")
        .def("finish", &sounder::finish);
});

} // namespace
} // namespace gr::mccdma
