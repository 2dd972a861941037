/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The extension module, and the settings that its blocks take. */
#include "kernels.h"

#include <gnuradio/mccdma/settings.h>
#include <mccdma/runtime.h>

using gr::mccdma::settings;

std::string setting_text(const py::handle &value)
{
    /* Sliders give floats, also for settings that are whole numbers. */
    if (py::isinstance<py::float_>(value) && value.attr("is_integer")().cast<bool>())
        return py::str(py::int_(py::reinterpret_borrow<py::object>(value)));
    return py::str(value).attr("encode")("utf-8", "backslashreplace").cast<std::string>();
}

namespace
{

settings changed_settings(settings copy, const py::dict &overrides)
{
    for (const auto &[key, value] : overrides)
        copy.set(setting_text(key), setting_text(value));
    return copy;
}

settings make_settings(const py::object &profile, const py::dict &overrides)
{
    if (py::isinstance<settings>(profile))
        return changed_settings(profile.cast<settings>(), overrides);
    const py::object name = py::module_::import("os").attr("fsencode")(profile);
    return changed_settings(settings(name.cast<std::string>()), overrides);
}

/* Lets a name or a path stand for settings in any call. py::implicitly_convertible would too, but
 * it hides the reason why a name is wrong. */
PyObject *settings_of_name(PyObject *given, PyTypeObject * /*type*/)
{
    const auto profile = py::reinterpret_borrow<py::object>(given);
    if (!py::isinstance<py::str>(profile) && !py::hasattr(profile, "__fspath__"))
        return nullptr;
    return py::cast(make_settings(profile, py::dict())).release().ptr();
}

py::list describe_settings(const settings &self)
{
    py::list entries;
    for (const auto &entry : self.info()) {
        const bool numeric = entry.minimum <= entry.maximum;
        const unsigned flags = mccdma_settings_flags(self.handle(), entries.size());
        const auto has = [flags](unsigned flag) { return (flags & flag) != 0; };
        entries.append(py::dict(
            "key"_a = entry.key, "help"_a = entry.help, "initial"_a = entry.initial,
            "choices"_a = py::str(entry.choices).attr("split")(),
            "minimum"_a = numeric ? py::cast(entry.minimum) : py::none(),
            "maximum"_a = numeric ? py::cast(entry.maximum) : py::none(), "live"_a = entry.live,
            "channel"_a = entry.channel, "whole"_a = has(MCCDMA_SETTING_WHOLE),
            "power_of_two"_a = has(MCCDMA_SETTING_POWER_OF_TWO),
            "list"_a = has(MCCDMA_SETTING_LIST), "on_air"_a = has(MCCDMA_SETTING_ON_AIR),
            "common"_a = has(MCCDMA_SETTING_COMMON)));
    }
    return entries;
}

/* The responses are named by the file's digest, a space and its path. */
settings replaying_file(settings copy, const py::object &path)
{
    if (!py::bool_(path)) {
        copy.set_responses(nullptr);
        return copy;
    }
    const py::object file = py::module_::import("gnuradio.mccdma.channel_files").attr("read")(path);
    const auto taps = gr::mccdma::complex_array("taps", file.attr("taps"));
    const auto size = [&](int axis) { return static_cast<unsigned>(taps.shape(axis)); };
    const auto name = file.attr("name").cast<std::string>();
    const mccdma_responses responses{size(0),     size(1),     size(2),
                                     size(3),     taps.data(), file.attr("period").cast<double>(),
                                     name.c_str()};
    copy.set_responses(&responses);
    return copy;
}

py::object replayed_file(const settings &self)
{
    const mccdma_responses *all = mccdma_settings_get_responses(self.handle());
    if (!all)
        return py::none();
    const std::string name = all->name;
    const std::size_t space = name.find(' ');
    return py::dict(
        "file"_a = py::module_::import("os").attr("fsdecode")(py::bytes(name.substr(space + 1))),
        "sha256"_a = name.substr(0, space), "bursts"_a = all->bursts,
        "rx_antennas"_a = all->rx_antennas, "streams"_a = all->streams, "taps"_a = all->taps,
        "period"_a = all->period);
}

void bind_settings(py::module_ &module)
{
    py::class_<settings>(module, "settings", "The modem's settings. Blocks keep their own copy.")
        .def(py::init(&make_settings), "profile"_a = "fde", "overrides"_a = py::dict(),
             "Starts from a built-in profile, a profile file or settings, then sets the overrides.")
        .def_static("parse", &settings::parse, "text"_a, "Reads the contents of a profile file.")
        .def(
            "set",
            [](settings &self, const py::str &key, const py::object &value) {
                self.set(setting_text(key), setting_text(value));
            },
            "key"_a, "value"_a, "Sets a key to text or a number within that key's own range.")
        .def("changed", &changed_settings, "overrides"_a, "A copy with these keys set.")
        .def("replaying", &replaying_file, "channel"_a,
             "A copy whose simulated channel replays a file from `mccdma sound` in place of its "
             "fading; None ends that.")
        .def("replayed", &replayed_file,
             "None, or a dict of that file, sha256, bursts, rx_antennas, streams, taps and period.")
        .def("get", &settings::get, "key"_a, "A key's value, as text.")
        .def(
            "check",
            [](const py::object &self) {
                self.cast<const settings &>().check();
                return self;
            },
            "Raises ValueError unless the values fit together. Returns these settings.")
        .def("uses_feedback", &settings::uses_feedback,
             "Whether a transmitter shapes its bursts by a receiver's feedback. Raises as check "
             "does.")
        .def("to_dict", &settings::to_dict, "Every key with its value, `scheme` included.")
        .def("info", &describe_settings,
             "A dict for each key: key, help, initial, choices, minimum, maximum, and the flags "
             "live, channel, whole, power_of_two, list, on_air and common.")
        .def("__repr__",
             [](const settings &self) { return "<" + self.get("scheme") + " settings>"; });
    py::detail::get_type_info(typeid(settings))->implicit_conversions.push_back(settings_of_name);
    module.def("profiles", &gr::mccdma::profiles, "The names of the built-in profiles.");
    module.def("presets", &gr::mccdma::presets,
               "The names of the presets, which serve as profiles.");
}

/* A message may quote a file's bytes, which need not be UTF-8. */
void raise_value_error(std::exception_ptr thrown)
{
    try {
        std::rethrow_exception(std::move(thrown));
    } catch (const std::invalid_argument &error) {
        const py::object text = py::bytes(error.what()).attr("decode")("utf-8", "backslashreplace");
        PyErr_SetObject(PyExc_ValueError, text.ptr());
    }
}

} // namespace

PYBIND11_MODULE(mccdma_python, module)
{
    py::register_local_exception_translator(raise_value_error);
    module.def("version", &mccdma_version, "The library's version, as major.minor.patch.");
    module.def("simd", &mccdma_simd, "The SIMD level in use: plain, avx2 or avx512.");
    bind_settings(module);
    binding::bind_all(module);
}
