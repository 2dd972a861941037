/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A binding file adds its names to the module by defining a `const binding` with a function. */
#ifndef MCCDMA_BINDING_H
#define MCCDMA_BINDING_H

#include <gnuradio/block.h>
#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <utility>

namespace py = pybind11;
using namespace py::literals;

class binding
{
public:
    using function = void (*)(py::module_ &);

    explicit binding(function bind) noexcept : d_bind(bind), d_next(std::exchange(s_first, this)) {}

    static void bind_all(py::module_ &module)
    {
        for (const binding *entry = s_first; entry; entry = entry->d_next)
            entry->d_bind(module);
    }

private:
    static inline const binding *s_first = nullptr;
    function d_bind;
    const binding *d_next;
};

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

/* For methods that wait for a running block. */
using without_gil = py::call_guard<py::gil_scoped_release>;

/* A setting's value, given as text or a number, as text. */
std::string setting_text(const py::handle &value);

#endif
