/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The room of `mccdma air`. It is private to the command. */
#include "room/room.h"
#include "binding.h"

#include <gnuradio/mccdma/settings.h>

namespace gr::mccdma
{
namespace
{

py::list serve_room(room &self, double seconds)
{
    std::vector<room::event> events;
    {
        const py::gil_scoped_release released;
        events = self.serve(seconds);
    }
    py::list tuples;
    for (const auto &event : events)
        tuples.append(
            py::make_tuple(event.what, py::bytes(event.name), py::bytes(event.reason), event.ppm));
    return tuples;
}

const binding room_binding([](py::module_ &module) {
    py::class_<room>(module, "_room", "Holds the air between virtual radios; see mccdma/air.h.")
        .def(py::init([](const settings &keys, double snr_db, std::uint64_t seed) {
            return std::make_unique<room>(keys.handle(), snr_db, seed);
        }))
        .def("set_crystal", &room::set_crystal)
        .def("set_path",
             [](room &self, const std::string &from, const std::string &to, double loss_db,
                double delay, const settings &keys) {
                 checked(mccdma_air_set_path, self.air(), from.c_str(), to.c_str(), loss_db, delay,
                         keys.handle());
             })
        .def("add_interferer",
             [](room &self, const std::string &name, double frequency, double rate,
                const settings &keys) {
                 checked(mccdma_air_add_interferer, self.air(), name.c_str(), frequency, rate,
                         keys.handle());
             })
        .def("open", &room::open)
        .def("close", &room::close)
        .def("serve", &serve_room, "A tuple of what, name, reason and ppm for each event.")
        .def("time", &room::time);
});

} // namespace
} // namespace gr::mccdma
