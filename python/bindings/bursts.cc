/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The Burst Framer, the front end and the Burst Synchroniser, as blocks and on arrays. */
#include "kernels.h"

#include "modem/chip_finder.h"
#include "modem/raw_profile.h"
#include "sender.h"
#include "support/arguments.h"
#include <gnuradio/mccdma/burst_framer.h>
#include <gnuradio/mccdma/burst_synchronizer.h>
#include <gnuradio/mccdma/front_end.h>
#include <mccdma/front_end.h>
#include <mccdma/transmitter.h>

namespace gr::mccdma
{
namespace
{

constexpr int max_gap_chips = 1 << 22;

array<gr_complex> rows_for(const settings &chosen, const std::string &key, const std::string &name,
                           const py::object &value)
{
    auto rows = antenna_array(name, value);
    if (rows.shape(0) != std::stoi(chosen.get(key)))
        throw std::invalid_argument(name + " must have as many rows as " + key + ", " +
                                    chosen.get(key) + ", not " + std::to_string(rows.shape(0)));
    return rows;
}

py::object frame_bursts(const settings &chosen, const py::iterable &bursts, int gap)
{
    expect_raw(chosen);
    const owned<mccdma_transmitter> modem(checked(mccdma_transmitter_create, chosen.handle()),
                                          mccdma_transmitter_destroy);
    const py::ssize_t antennas = std::stoi(chosen.get("tx_antennas"));
    const py::ssize_t silent =
        py::ssize_t{in_range("gap", gap, 0, max_gap_chips)} * std::stoi(chosen.get("sps"));
    const py::module_ numpy = py::module_::import("numpy");
    py::list pieces;
    pieces.append(numpy.attr("zeros")(py::make_tuple(antennas, silent), "complex64"));
    unsigned sequence = 0;
    for (const py::handle burst : bursts) {
        const auto chips = rows_for(chosen, "tx_antennas", "each of the bursts",
                                    py::reinterpret_borrow<py::object>(burst));
        const auto rows = row_starts(chips.data(), chips);
        const auto length = checked(mccdma_transmitter_begin_chips, modem.get(), rows.data(),
                                    row_length(chips), sequence++);
        array<gr_complex> samples({antennas, static_cast<py::ssize_t>(length)});
        const auto outputs = row_starts(samples.mutable_data(), samples);
        {
            const py::gil_scoped_release released;
            mccdma_transmitter_read(modem.get(), outputs.data(), length);
        }
        pieces.append(samples);
        pieces.append(pieces[0]);
    }
    const py::object samples = numpy.attr("concatenate")(pieces, 1);
    return antennas == 1 ? samples.attr("ravel")() : samples;
}

py::object suppress_interference(const settings &chosen, const py::object &samples)
{
    const owned<mccdma_front_end> front(checked(mccdma_front_end_create, chosen.handle()),
                                        mccdma_front_end_destroy);
    const auto given = complex_array("samples", samples);
    const auto input = rows_for(chosen, "rx_antennas", "samples", given);
    const auto from = row_starts(input.data(), input);
    const std::size_t count = row_length(input);
    /* A new front end holds nothing, so it cannot give more than it takes. */
    array<gr_complex> output({from.size(), count});
    auto to = row_starts(output.mutable_data(), output);
    {
        const py::gil_scoped_release released;
        const auto made = mccdma_front_end_process(front.get(), from.data(), count, to.data());
        for (gr_complex *&row : to)
            row += made;
        mccdma_front_end_flush(front.get(), to.data());
    }
    return output.attr("reshape")(given.attr("shape"));
}

/* Gathers the runs of one burst after another. Its handlers are called without the GIL, and only
 * end_burst, which no C code calls, takes it. */
class burst_gatherer
{
public:
    explicit burst_gatherer(py::object record) : d_record(std::move(record)) {}

    void take_run(const mccdma_chip_run &run)
    {
        const mccdma_channel &channel = run.channel;
        d_shape = {channel.rx_antennas, channel.streams, channel.taps};
        d_rows.resize(channel.rx_antennas);
        for (std::size_t antenna = 0; antenna < d_rows.size(); antenna++) {
            auto &row = d_rows[antenna];
            row.insert(row.end(), run.chips[antenna], run.chips[antenna] + run.count);
            if (run.tail)
                row.insert(row.end(), run.tail[antenna], run.tail[antenna] + channel.taps - 1);
        }
        const std::size_t gains = d_rows.size() * channel.streams * channel.taps;
        if (run.new_channel)
            d_estimates.push_back(
                {run.first, {channel.gains, channel.gains + gains}, channel.noise});
    }

    void end_burst(const mccdma_burst &last)
    {
        if (d_rows.empty())
            return;
        const py::gil_scoped_acquire held;
        const mccdma_report &report = chip_finder::leader(last);
        const py::object burst = measurements(report);
        burst["chips"] = columns(0, report.chips);
        burst["tail"] = columns(report.chips, d_shape[2] - 1);
        py::list estimates, users;
        for (const estimate &each : d_estimates) {
            const py::dict state("channel"_a = array<gr_complex>(d_shape, each.gains.data()),
                                 "noise"_a = each.noise);
            estimates.append(d_record(state, "first"_a = each.first));
            if (each.first <= report.chips / 2)
                burst.attr("update")(state);
        }
        for (unsigned user = 0; user < last.users; user++)
            users.append(measurements(*last.reports[user]));
        burst["estimates"] = estimates;
        burst["users"] = users;
        bursts.append(burst);
        d_rows.clear();
        d_estimates.clear();
    }

    py::list bursts;

private:
    struct estimate {
        std::size_t first;
        std::vector<gr_complex> gains;
        float noise;
    };

    /* Zeros stand for what did not arrive. */
    array<gr_complex> columns(std::size_t first, std::size_t count)
    {
        array<gr_complex> result({d_rows.size(), count});
        for (std::size_t antenna = 0; antenna < d_rows.size(); antenna++) {
            auto &row = d_rows[antenna];
            row.resize(std::max(row.size(), first + count));
            std::copy_n(row.data() + first, count, result.mutable_data() + antenna * count);
        }
        return result;
    }

    py::object measurements(const mccdma_report &report) const
    {
        const mccdma_packet &packet = *report.packet;
        return d_record("outcome"_a = mccdma_outcome_name(report.outcome),
                        "sequence"_a = packet.sequence, "user"_a = packet.user,
                        "start"_a = packet.start, "samples"_a = packet.samples,
                        "snr_db"_a = packet.snr_db, "level_db"_a = report.level_db,
                        "carrier_offset"_a = packet.carrier_offset,
                        "clock_ppm"_a = packet.clock_ppm, "mirrored"_a = report.mirrored);
    }

    const py::object d_record;
    std::vector<std::size_t> d_shape;            /* of a channel */
    std::vector<std::vector<gr_complex>> d_rows; /* each antenna's chips, and then its tail */
    std::vector<estimate> d_estimates;
};

py::list synchronize_samples(const py::object &record, const settings &chosen,
                             const py::object &samples)
{
    burst_gatherer gatherer(record);
    chip_finder finder(
        chosen, [&](const auto &, const auto &run) { gatherer.take_run(run); },
        [&](const auto &last, std::size_t) { gatherer.end_burst(last); });
    const auto input = rows_for(chosen, "rx_antennas", "samples", samples);
    const auto rows = row_starts(input.data(), input);
    const auto count = row_length(input);
    {
        const py::gil_scoped_release released;
        finder.process(rows.data(), count);
        finder.flush();
    }
    return gatherer.bursts;
}

/* A dict whose keys are attributes too. It has a name in the module so that it can be pickled. */
py::object record_class(const py::module_ &kernels)
{
    const py::module_ builtins = py::module_::import("builtins");
    py::object record = builtins.attr("type")(
        "_Record", py::make_tuple(builtins.attr("dict")),
        py::dict("__module__"_a = kernels.attr("__name__"), "__slots__"_a = py::tuple()));
    record.attr("__getattr__") = py::cpp_function(
        [](const py::dict &self, const py::str &key) -> py::object {
            if (!self.contains(key))
                throw py::attribute_error(key.cast<std::string>());
            return self[key];
        },
        py::is_method(record));
    kernels.attr("_Record") = record;
    return record;
}

void bind_burst_kernels(py::module_ &module)
{
    py::module_ kernels = kernels_of(module);
    kernels.def("frame", &frame_bursts, "settings"_a, "bursts"_a, "gap"_a = 256,
                "A burst around each array of chips, with gap chips of silence before, between\n"
                "and after. The scheme must be raw. With several antennas, each burst and the\n"
                "result have a row for each.");
    kernels.def("front_end", &suppress_interference, "settings"_a, "samples"_a,
                "The samples without narrowband interference and pulses, in the same shape: a row\n"
                "for each antenna, if there are several. Reads sps, rolloff and rx_antennas.");
    kernels.def(
        "synchronize",
        [record = py::handle(record_class(kernels))](const settings &chosen,
                                                     const py::object &samples) {
            return synchronize_samples(py::reinterpret_borrow<py::object>(record), chosen, samples);
        },
        "settings"_a, "samples"_a,
        "The bursts of any profile whose header can be read. Each is a dict, whose keys are\n"
        "attributes too: chips and tail (receive antenna, chip), channel (receive antenna,\n"
        "stream, tap) and noise at mid-burst, estimates, users, outcome, sequence, user, start,\n"
        "samples, snr_db, level_db, carrier_offset, clock_ppm and mirrored.");
}

void bind_burst_blocks(py::module_ &module)
{
    sender_class<burst_framer>(module, "burst_framer",
                               "Chips in, bursts out, on one complex stream per transmit antenna.")
        .def(py::init(&burst_framer::make), "settings"_a, "input"_a = "tagged",
             "burst_chips"_a = 4096, "length_tag"_a = "packet_len", "padding"_a = 64,
             "The scheme must be raw. input is 'tagged' (cut by burst tags or by length_tag),\n"
             "'stream' (cut every burst_chips) or 'pdu' (message port pdus). padding is the zero\n"
             "chips on each side of a burst. Every padded burst starts with length_tag.")
        .def("stats", &burst_framer::stats, without_gil(),
             "A dict of bursts, chips, samples, limited, refused, dropped and queued, and from\n"
             "the port async_msgs acknowledged, late_bursts, underflows and sequence_errors.");

    block_class<front_end>(module, "front_end",
                           "Removes narrowband interference and pulses from one complex stream per "
                           "antenna.")
        .def(py::init(py::overload_cast<const settings &>(&front_end::make)), "settings"_a,
             "Reads sps, rolloff and rx_antennas. Every sample keeps its number and its tags.")
        .def(py::init(py::overload_cast<int, double, int>(&front_end::make)), "sps"_a,
             "rolloff"_a = 0.25, "antennas"_a = 1,
             "For another modem, whose signal takes (1 + rolloff) / sps of the sample rate.")
        .def("delay", &front_end::delay, "The most samples that it holds back.")
        .def("stats", &front_end::stats, without_gil(),
             "A dict of samples, excised and blanked, and of interferer_frequency (cycles a\n"
             "chip), interferer_level_db and interferer_excess_db, which are None at first.");

    block_class<burst_synchronizer>(
        module, "burst_synchronizer",
        "Samples in, each burst's chips out, on one complex stream per receive antenna.")
        .def(py::init(&burst_synchronizer::make), "settings"_a,
             "Takes any profile. The chips have the tags burst, channel and tail. The port bursts\n"
             "reports every burst, also one that gives no chips.")
        .def("stats", &burst_synchronizer::stats, without_gil(),
             "A dict of the bursts and chips that were output, the bursts that were cut, and\n"
             "those of the receiver's stats that need no decoder.")
        .def("diagnosis", &burst_synchronizer::diagnosis, "recent"_a = false, without_gil(),
             "One line on why bursts were lost, or none arrived; empty if all is well. With\n"
             "recent, it covers the last few seconds instead of the whole run.")
        .def("cause", &burst_synchronizer::cause, "recent"_a = false, without_gil(),
             "The diagnosis's leading cause as a word, such as 'interference', or 'none'.")
        .def("set_quiet", &burst_synchronizer::set_quiet, "quiet"_a,
             "Stops the block from logging its diagnosis while nothing arrives.");
}

const binding burst_kernels_binding(bind_burst_kernels);
const binding burst_blocks_binding(bind_burst_blocks);

} // namespace
} // namespace gr::mccdma
