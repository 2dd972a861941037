/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A file's name need not be UTF-8, so names, and messages that hold one, go through `os`. */
#ifndef MCCDMA_BINDING_PATHS_H
#define MCCDMA_BINDING_PATHS_H

#include "binding.h"

namespace gr::mccdma
{

inline py::object text_with_path(const std::string &text)
{
    return py::module_::import("os").attr("fsdecode")(py::bytes(text));
}

/* Calls open(name) without the GIL, and raises its std::runtime_error as OSError. */
template <typename Open>
auto with_path(const py::object &path, Open open)
{
    const auto name = py::module_::import("os").attr("fsencode")(path).cast<std::string>();
    try {
        const py::gil_scoped_release release;
        return open(name);
    } catch (const std::runtime_error &fault) {
        PyErr_SetObject(PyExc_OSError, text_with_path(fault.what()).ptr());
        throw py::error_already_set();
    }
}

} // namespace gr::mccdma
#endif
