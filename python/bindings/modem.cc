/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sender.h"

#include <gnuradio/mccdma/receiver.h>
#include <gnuradio/mccdma/transmitter.h>
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>

namespace gr::mccdma
{
namespace
{

void bind_transmitter(py::module_ &module)
{
    module.attr("MAX_PAYLOAD") = static_cast<int>(MCCDMA_MAX_PAYLOAD);
    sender_class<transmitter>(module, "transmitter",
                              "Packets in, bursts out on one complex stream per transmit antenna.")
        .def(py::init(&transmitter::make), "settings"_a, "input"_a = "pdu", "packet_bytes"_a = 256,
             "length_tag"_a = "packet_len", "padding"_a = 64,
             "input is 'pdu' (message port pdus), 'stream' (bytes, cut every packet_bytes) or\n"
             "'tagged' (bytes, cut by length_tag). padding is the zero chips on each side of a\n"
             "burst. Every padded burst starts with length_tag.")
        .def("set_feedback_window", &transmitter::set_feedback_window, "bursts"_a,
             "timeout"_a = 2.0,
             "Holds a burst back until there is feedback on one of the `bursts` before it; 0\n"
             "never does. After timeout seconds without any, bursts go freely until some comes.")
        .def("capacity", &transmitter::capacity,
             "The longest packet: 8192 bytes, but less for a user of an uplink.")
        .def("stats", &transmitter::stats, without_gil(),
             "A dict of bursts, samples, limited, precoded, feedback_taken, feedback_refused,\n"
             "bytes, refused, dropped and queued, and from the port async_msgs acknowledged,\n"
             "late_bursts, underflows and sequence_errors.")
        .def_readonly_static("max_queued_pdus", &transmitter::max_queued_pdus)
        .def_readonly_static("max_queued_bytes", &transmitter::max_queued_bytes);
}

void bind_receiver(py::module_ &module)
{
    block_class<receiver>(module, "receiver",
                          "One complex stream per receive antenna in, packets out.")
        .def(py::init(&receiver::make), "settings"_a, "length_tag"_a = "packet_len",
             "stream_user"_a = -1, "all_users"_a = false, "threads"_a = 1,
             "Packets leave on the message port pdus and, if it is connected, on a byte stream\n"
             "with length_tag. The ports symbols, channel and bursts show what it saw.\n"
             "The stream has the packets of stream_user alone, or with -1 those of every user.\n"
             "all_users receives every user below users, even if their bursts overlap.\n"
             "threads, 1 to 8, decode bursts at once, with the results of one.")
        .def("set_stream_per_user", &receiver::set_stream_per_user,
             "Before connecting: output k carries the packets of user k, for each of the users.")
        .def("add_variant", &receiver::add_variant, "settings"_a,
             "Returns a receiver that decodes this one's bursts with other local settings. Do not\n"
             "connect it: the byte stream of the nth variant is output n of this block.")
        .def_property_readonly_static("max_threads",
                                      [](const py::object &) { return int{MCCDMA_MAX_THREADS}; })
        .def_property_readonly_static("max_variants",
                                      [](const py::object &) { return int{MCCDMA_MAX_VARIANTS}; })
        .def("set_test", &receiver::set_test, "seed"_a, "bursts"_a = 0, "steps"_a = 1,
             without_gil(),
             "Counts errors against the test payload of seed + each burst's user, of which bursts\n"
             "are sent (0: unknown). Each of several steps has the next bursts sequence numbers.")
        .def("test_counts", &receiver::test_counts, "ended"_a = false, "step"_a = 0, without_gil(),
             "A dict of lists of rows, under total, by_user, by_stream and by_snr, with raw_ber,\n"
             "ber and per. With ended, bursts that are still to come count as missed.")
        .def("packets_by_user", &receiver::packets_by_user, without_gil(),
             "A dict of the good packets of each user who has been heard.")
        .def("stats", &receiver::stats, without_gil(),
             "A dict of counts of packets and faults, the input's power_db and peak, and the\n"
             "means snr_db, carrier_offset and evm (None until a packet has arrived).\n"
             "Keys that start with burst cover all bursts, good or bad.")
        .def("diagnosis", &receiver::diagnosis, "recent"_a = false, without_gil(),
             "One line on why packets were lost, or none arrived; empty if all is well. With\n"
             "recent, it covers the last few seconds instead of the whole run.")
        .def("cause", &receiver::cause, "recent"_a = false, without_gil(),
             "The diagnosis's leading cause as a word, such as 'interference', or 'none'.")
        .def("set_quiet", &receiver::set_quiet, "quiet"_a,
             "Stops the block from logging its diagnosis while nothing arrives.")
        .def("set_log", &receiver::set_log, "path"_a, "arrays"_a = false, "sample_rate"_a = 0.0,
             without_gil(),
             "Writes a line of JSON for each burst; '-' is standard output, and '' ends the log.\n"
             "arrays adds the channel and the symbols, and sample_rate the time in seconds.")
        .def("log_error", &receiver::log_error, without_gil(),
             "Why the log ended early; empty if it did not.")
        .def("set_packet_tags", &receiver::set_packet_tags, "wanted"_a,
             "False leaves the tag packet off the byte stream, which saves time.");
}

const binding transmitter_binding(bind_transmitter);
const binding receiver_binding(bind_receiver);

} // namespace
} // namespace gr::mccdma
