/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the package `recording` builds on. */
#include "binding.h"

#include "files/sample_reader.h"
#include "support/arguments.h"
#include <mccdma/samples.h>

namespace gr::mccdma
{
namespace
{

std::size_t sample_bytes(const std::string &datatype)
{
    return mccdma_datatype_bytes(checked(mccdma_datatype_find, datatype.c_str()));
}

py::bytes pack_samples(const std::string &datatype, const std::vector<py::buffer> &channels)
{
    const mccdma_datatype *type = checked(mccdma_datatype_find, datatype.c_str());
    const std::size_t size = mccdma_datatype_bytes(type);
    const std::size_t count = channels.empty() ? 0 : channels[0].request().size;
    py::bytes packed(nullptr, count * channels.size() * size);
    auto *bytes = reinterpret_cast<std::uint8_t *>(PyBytes_AsString(packed.ptr()));
    for (const py::buffer &channel : channels) {
        const py::buffer_info view = channel.request();
        if (view.format != "Zf" || view.ndim != 1 || std::size_t(view.size) != count ||
            (count > 1 && view.strides[0] != view.itemsize))
            throw std::invalid_argument("channels must be contiguous complex64, of one length");
        mccdma_samples_pack(type, static_cast<gr_complex *>(view.ptr), channels.size(), count,
                            bytes);
        bytes += size;
    }
    return packed;
}

using stretch_fields = std::tuple<std::uint64_t, std::optional<std::uint64_t>,
                                  std::vector<std::pair<std::string, pmt::pmt_t>>, std::string>;

sample_reader::sptr make_reader(int descriptor, const std::string &datatype, int channels,
                                const py::iterable &fields, int tail, bool repeat)
{
    std::vector<sample_reader::stretch> stretches;
    for (const py::handle &entry : fields) {
        const auto [skip, bytes, tags, source] = entry.cast<stretch_fields>();
        stretches.push_back({skip, bytes, tags, source});
    }
    return sample_reader::make(descriptor, datatype, channels, stretches, tail, repeat);
}

void bind_samples(py::module_ &module)
{
    module.def("sample_bytes", &sample_bytes, "datatype"_a,
               "The size of one sample of a SigMF datatype.");
    module.def("pack_samples", &pack_samples, "datatype"_a, "channels"_a,
               "Interleaves complex64 arrays, and converts them to a SigMF datatype.");
    block_class<sample_reader>(module, "sample_reader",
                               "Reads stretches of an open file; see recording_source.")
        .def(py::init(&make_reader), "descriptor"_a, "datatype"_a, "channels"_a, "stretches"_a,
             "tail"_a = 0, "repeat"_a = false,
             "A stretch is (bytes to skip, bytes to read or None, [(tag key, PMT value)], "
             "the tags' source).")
        .def("position", &sample_reader::position, "Bytes read or skipped so far.")
        .def("fault", &sample_reader::fault, "The errno that ended the block early, or 0.");
}

const binding samples_binding(bind_samples);

} // namespace
} // namespace gr::mccdma
