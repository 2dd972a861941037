/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "paths.h"

#include <gnuradio/mccdma/link.h>

namespace gr::mccdma
{
namespace
{

template <void (link::*Open)(const std::string &, int)>
void open_for_link(link &self, const py::object &path, int station)
{
    with_path(path, [&](const std::string &name) { (self.*Open)(name, station); });
}

/* In slices, so that Ctrl-C gets through. */
std::string wait_for_link(link &self, double seconds)
{
    for (constexpr double slice = 0.1;; seconds -= slice) {
        std::string ending;
        {
            const py::gil_scoped_release release;
            ending = self.wait(std::min(seconds, slice));
        }
        if (!ending.empty() || seconds <= slice)
            return ending;
        if (PyErr_CheckSignals() != 0)
            throw py::error_already_set();
    }
}

void bind_link(py::module_ &module)
{
    const auto station = "station"_a = -1;
    block_class<link>(module, "link", "One end of a two-way link: samples in, and turns out.")
        .def(py::init(&link::make), "sending"_a, "role"_a, "sample_rate"_a,
             "receiving"_a = py::none(), "station"_a = 0, "stations"_a = 1, "untimed"_a = false,
             "two_frequencies"_a = false, "fixed_mode"_a = false, "turnaround"_a = 0, "turn"_a = 0,
             "queue_time"_a = 0, "timeout"_a = 0, "length_tag"_a = "packet_len",
             "one_by_one"_a = false, "power_spread"_a = 0,
             "role is 'base' or 'station'. `station` is a station's address, and a base polls\n"
             "those below `stations`. Times are in seconds, and 0 stands for the default.\n"
             "Stations that send an uplink answer in one slot, unless the base has one_by_one,\n"
             "at most power_spread dB over the weakest.\n"
             "In the methods, station -1 is a station's own address, and 0 at a base.")
        .def("send_file", &open_for_link<&link::send_file>, "path"_a, station,
             "Sends a file, and again if the peer restarts. Raises OSError if it cannot be read.")
        .def("receive_file", &open_for_link<&link::receive_file>, "path"_a, station,
             "The peer's file grows as PATH.partial and becomes PATH once it is whole and\n"
             "verified. Raises OSError if path cannot be written.")
        .def("open_tun", &open_for_link<&link::open_tun>, "name"_a, station,
             "Carries the IP packets of this network interface. Raises ValueError if it cannot.")
        .def("close_when_done", &link::close_when_done, without_gil(),
             "Closes the link once the files are done and the PDUs are acknowledged.")
        .def("wait", &wait_for_link, "seconds"_a,
             "Waits for the link's end: 'closed', 'gone', 'failed' or 'stopped'; '' if the time\n"
             "runs out first.")
        .def("state", &link::state, station, without_gil(), "'absent', 'up', 'gone' or 'closed'.")
        .def("mode", &link::mode, station, without_gil(),
             "A dict of the latest data's modulation, code_rate and codes, as text.")
        .def("stats", &link::stats, station, without_gil(),
             "A dict of counts of the peer, its files and the block; see gnuradio/mccdma/link.h.")
        .def(
            "partial_path",
            [](link &self, int address) { return text_with_path(self.partial_path(address)); },
            station, "Where the incomplete received file is; '' if there is none.")
        .def(
            "error", [](link &self) { return text_with_path(self.error()); },
            "Why a file or the TUN device failed; '' if none did.")
        .def("diagnosis", &link::diagnosis, "recent"_a = false, without_gil(),
             "One line on why bursts were lost, or none arrived; '' if all is well.")
        .def("cause", &link::cause, "recent"_a = false, without_gil(),
             "The diagnosis's leading cause as a word; 'none' if all is well.")
        .def("set_quiet", &link::set_quiet, "quiet"_a, without_gil(),
             "Unless quiet, the block logs errors, late turns and each new diagnosis.")
        .def(
            "set_log",
            [](link &self, const py::object &path, bool arrays, double sample_rate) {
                with_path(path, [&](const auto &name) { self.set_log(name, arrays, sample_rate); });
            },
            "path"_a, "arrays"_a = false, "sample_rate"_a = 0,
            "Writes a line of JSON for each burst that is heard.")
        .def(
            "log_error", [](link &self) { return text_with_path(self.log_error()); },
            "Why the log ended early; '' if it did not.");
}

const binding link_binding(bind_link);

} // namespace
} // namespace gr::mccdma
