/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The ways in which packets reach the transmitter. Neither class locks. */
#ifndef GR_MCCDMA_PACKET_INPUT_H
#define GR_MCCDMA_PACKET_INPUT_H

#include "modem/device_time.h"
#include "support/ports.h"

namespace gr::mccdma
{

using packet_bytes = std::vector<std::uint8_t>;

/* PDUs waiting to be sent. A message port has no back-pressure, so the queue has a limit. */
class pdu_queue
{
public:
    explicit pdu_queue(gr::logger &logger) : d_logger(logger) {}

    void push(const pmt::pmt_t &pdu);
    /* The oldest payload, and the time that it asked for; empty if there is none. */
    packet_bytes pop(std::optional<device_time> &time);

    std::uint64_t size() const { return d_pdus.size(); }
    std::uint64_t refused() const { return d_refused.count(); }
    std::uint64_t dropped() const { return d_dropped.count(); }

private:
    gr::logger &d_logger;
    std::deque<pmt::pmt_t> d_pdus;
    std::size_t d_bytes = 0;
    complaints d_refused, d_dropped;
};

/* The part of a byte stream that one call of work has still to read. */
struct byte_window {
    const std::uint8_t *bytes = nullptr;
    std::uint64_t offset = 0; /* in the stream, of bytes[0] */
    std::uint64_t end = 0;
    std::deque<tag_t> lengths; /* length tags, in order */

    void skip_to(std::uint64_t next);
};

/* Gathers packets from a byte stream, so that one may be larger than the stream's buffer. */
class packet_cutter
{
public:
    /* Packets have `length` bytes, or if that is 0 as many as their length tags say. */
    packet_cutter(gr::logger &logger, std::size_t length) : d_logger(logger), d_fixed(length) {}

    /* Reads up to the end of the next packet and returns it; empty if the window ends first. */
    packet_bytes cut(byte_window &window);
    /* At the end of the stream: the packet that was still incomplete, if any. */
    packet_bytes tail();

    bool has_tail() const { return !d_packet.empty(); }
    std::uint64_t refused() const { return d_refused.count(); }

private:
    std::size_t find_length(byte_window &window);

    gr::logger &d_logger;
    const std::size_t d_fixed;
    std::size_t d_length = 0;
    packet_bytes d_packet;
    bool d_skipping = false;
    complaints d_refused;
};

} // namespace gr::mccdma
#endif
