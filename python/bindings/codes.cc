/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Code generators and the CRC, straight from the C API. */
#include "binding.h"

#include "support/arguments.h"
#include <mccdma/codes.h>
#include <mccdma/crc.h>

namespace gr::mccdma
{
namespace
{

constexpr int max_walsh_length = 1 << 20;
constexpr int max_gold_degree = 11;

template <typename Item>
py::object as_array(const std::vector<Item> &items, const char *type)
{
    const py::bytearray bytes(reinterpret_cast<const char *>(items.data()),
                              items.size() * sizeof(Item));
    return py::module_::import("numpy").attr("frombuffer")(bytes, type);
}

py::object walsh_code(int length, int row)
{
    std::vector<std::int8_t> chips(in_range("length", length, 1, max_walsh_length));
    checked(mccdma_walsh_code, length, not_negative("row", row), chips.data());
    return as_array(chips, "int8");
}

py::object ovsf_code(int length, int index)
{
    unsigned row = 0;
    checked(mccdma_ovsf_row, not_negative("length", length), not_negative("index", index), &row);
    return walsh_code(length, row);
}

py::object gold_code(int degree, int index)
{
    std::vector<std::int8_t> chips((1U << in_range("degree", degree, 5, max_gold_degree)) - 1);
    checked(mccdma_gold_code, degree, not_negative("index", index), chips.data());
    return as_array(chips, "int8");
}

py::object scrambling_code(int number, int count, std::uint64_t first)
{
    std::vector<gr_complex> chips(not_negative("count", count));
    mccdma_scrambling_code(not_negative("number", number), first, chips.size(), chips.data());
    return as_array(chips, "complex64");
}

std::uint32_t crc32_of(const py::buffer &data, std::uint32_t crc)
{
    const auto bytes = py::memoryview(data).attr("tobytes")().cast<std::string>();
    return mccdma_crc32(crc, reinterpret_cast<const std::uint8_t *>(bytes.data()), bytes.size());
}

const binding codes_binding([](py::module_ &module) {
    module.def("walsh_code", &walsh_code, "length"_a, "row"_a,
               "A row of Sylvester's Hadamard matrix, as an array of +1 and -1.");
    module.def("ovsf_code", &ovsf_code, "length"_a, "index"_a,
               "A code of the OVSF tree, in which code k has the children 2k and 2k + 1.");
    module.def("ovsf_orthogonal", &mccdma_ovsf_orthogonal, "length_a"_a, "index_a"_a, "length_b"_a,
               "index_b"_a, "Whether two OVSF codes can be sent together.");
    module.def("gold_code", &gold_code, "degree"_a, "index"_a,
               "Gold code 0 to 2**degree of 2**degree - 1 chips; degree is 5, 6, 7, 9, 10 or 11.");
    module.def("scrambling_code", &scrambling_code, "number"_a, "count"_a, "first"_a = 0,
               "count chips of a complex scrambling code, from chip first on. Code 0 is all ones.");
    module.def("crc32", &crc32_of, "data"_a, "crc"_a = 0,
               "The CRC-32 of IEEE 802.3 over bytes, continuing from crc.");
});

} // namespace
} // namespace gr::mccdma
