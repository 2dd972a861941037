/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef MCCDMA_BINDING_SENDER_H
#define MCCDMA_BINDING_SENDER_H

#include "binding.h"

/* A block's class, with the methods that the Transmitter and the Burst Framer share. */
template <typename Block>
block_class<Block> sender_class(py::module_ &module, const char *name, const char *help)
{
    return block_class<Block>(module, name, help)
        .def(
            "set",
            [](Block &self, const std::string &key, const py::object &value) {
                self.set(key, setting_text(value));
            },
            "key"_a, "value"_a, "Changes a live key from the next burst on.")
        .def("update", &Block::update, "settings"_a,
             "Takes all live keys from the next burst on. The others must be unchanged.")
        .def("try_update", &Block::try_update, "settings"_a,
             "As update, but logs a refusal and returns False instead of raising.")
        .def("set_padding", &Block::set_padding, "padding"_a,
             "Changes the zero chips on each side of a burst, from the next one on.")
        .def("schedule", &Block::schedule, "start"_a, "sample_rate"_a, "gap"_a = 0.0,
             "lead"_a = 0.0,
             "Times every burst from now on: the first at the device's time start, each later\n"
             "one gap seconds after the one before. With lead > 0 the device's time is now\n"
             "start - lead, and a packet too late for its turn is timed lead ahead. A gap of 0\n"
             "stands for 100 us. Reports on the port async_msgs move the schedule on.")
        .def("await_schedule", &Block::await_schedule,
             "Begins no burst until the next call of schedule.");
}

#endif
