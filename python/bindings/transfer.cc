/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "paths.h"

#include <gnuradio/mccdma/file_packet_sink.h>
#include <gnuradio/mccdma/file_packet_source.h>
#include <mccdma/transfer.h>

namespace gr::mccdma
{
namespace
{

template <typename Block, typename... Arguments>
typename Block::sptr make_on_path(const py::object &path, Arguments... arguments)
{
    return with_path(path, [&](const auto &name) { return Block::make(name, arguments...); });
}

void bind_file_packet_source(py::module_ &module)
{
    module.attr("MAX_FILE_BYTES") = MCCDMA_MAX_FILE_BYTES;
    block_class<file_packet_source>(module, "file_packet_source",
                                    "Cuts a file into packets on a tagged byte stream.")
        .def(py::init(&make_on_path<file_packet_source, int, std::string, int>), "path"_a,
             "packet_bytes"_a = 1000, "length_tag"_a = "packet_len", "passes"_a = 1,
             "Reads the whole file once for its CRC, and raises OSError if it cannot. The path\n"
             "'-' is standard input. packet_bytes counts the file's bytes in each packet.\n"
             "The file is sent `passes` times, or with 0 for ever.")
        .def("set_linger", &file_packet_source::set_linger, "linger"_a, without_gil(),
             "While set, the block idles after its last packet instead of ending.")
        .def("stats", &file_packet_source::stats, without_gil(),
             "A dict of file_bytes, packet_bytes, packets and packets_sent.")
        .def(
            "error", [](file_packet_source &self) { return text_with_path(self.error()); },
            "Why the block ended early; '' if it did not.");
}

void bind_file_packet_sink(py::module_ &module)
{
    block_class<file_packet_sink>(module, "file_packet_sink",
                                  "Puts a file together from file_packet_source's packets.")
        .def(py::init(&make_on_path<file_packet_sink, std::string, bool>), "path"_a,
             "length_tag"_a = "packet_len", "stop_when_complete"_a = false,
             "The file grows as PATH.partial and becomes PATH once it is whole and verified.\n"
             "Raises OSError if path cannot be written. '-' is standard output; '' only verifies.")
        .def("stats", &file_packet_sink::stats, without_gil(),
             "A dict of file_bytes, packets_expected, packets_missing (all None until a packet\n"
             "has arrived), packets_stored, duplicates, other_file, foreign and dropped.")
        .def("complete", &file_packet_sink::complete, without_gil(),
             "Whether the file is whole, has the right CRC and stands under its final name.")
        .def("holes", &file_packet_sink::holes, without_gil(),
             "The bytes that have not arrived, as a list of (offset, length).")
        .def(
            "partial_path",
            [](file_packet_sink &self) { return text_with_path(self.partial_path()); },
            "Where the incomplete file is; '' if there is none.")
        .def(
            "error", [](file_packet_sink &self) { return text_with_path(self.error()); },
            "Why writing failed; '' if it did not.");
}

const binding file_packet_source_binding(bind_file_packet_source);
const binding file_packet_sink_binding(bind_file_packet_sink);

} // namespace
} // namespace gr::mccdma
