/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The ways in which packets of bytes reach the transmitter, and packets of chips the framer.
 * Neither class locks. */
#ifndef GR_MCCDMA_PACKET_INPUT_H
#define GR_MCCDMA_PACKET_INPUT_H

#include "modem/device_time.h"
#include "support/ports.h"
#include <mccdma/transmitter.h>

namespace gr::mccdma
{

struct packet_format {
    const char *noun, *items; /* for messages */
    const char *vector;       /* the type of a PDU's data */
    bool (*is_vector)(pmt::pmt_t);
    std::size_t item_size;
    std::size_t longest; /* items */
    std::size_t rows;    /* streams that run side by side; a PDU has one after the other */
    bool numbered;       /* it follows `burst` tags, and takes a sequence number that is given */
    /* If bursts are multiplexed: the users, and whose a packet is if it does not say. */
    std::size_t users = 0, user = 0;
};

inline const packet_format byte_packets{
    "packet", "bytes", "u8vector", pmt::is_u8vector, 1, MCCDMA_MAX_PAYLOAD, 1, false,
};

/* For a multiplexed burst it has a row for each user, of any length, and `length` is their sum. */
struct input_packet {
    std::vector<std::vector<std::uint8_t>> rows;
    std::size_t length = 0; /* items in each row; 0 stands for no packet */
    std::optional<device_time> time;
    std::optional<std::uint64_t> sequence;

    /* Makes a packet of one row that of a user. */
    void join(const packet_format &format, std::size_t user, input_packet packet);
};

/* PDUs waiting to be sent. A message port has no back-pressure, so the queue has a limit. */
class pdu_queue
{
public:
    pdu_queue(gr::logger &logger, const packet_format &format)
        : d_logger(logger), d_format(format), d_pdus(std::max<std::size_t>(format.users, 1))
    {
    }

    void push(const pmt::pmt_t &pdu);
    /* The oldest, if there is one. Each other user's oldest joins it, if their times agree. */
    input_packet pop();

    std::uint64_t size() const { return d_size; }
    std::uint64_t refused() const { return d_refused.count(); }
    std::uint64_t dropped() const { return d_dropped.count(); }

private:
    struct waiting {
        pmt::pmt_t data;
        std::optional<device_time> time;
        std::optional<std::uint64_t> sequence;
        std::uint64_t arrival;
    };

    input_packet take(std::deque<waiting> &pdus);

    gr::logger &d_logger;
    const packet_format d_format;
    std::vector<std::deque<waiting>> d_pdus; /* by user */
    std::uint64_t d_size = 0, d_arrivals = 0;
    std::size_t d_bytes = 0;
    complaints d_refused, d_dropped;
};

/* The part of the input streams that one call of work has still to read. */
struct input_window {
    gr_vector_const_void_star rows;
    std::uint64_t first = 0; /* where in the stream the rows start */
    std::uint64_t offset = 0, end = 0;
    std::deque<tag_t> lengths; /* the tags that start packets, in order */

    void skip_to(std::uint64_t next);
};

/* Gathers packets from streams, so that one may be larger than a stream's buffer. */
class packet_cutter
{
public:
    /* Packets have `length` items, or if that is 0 as many as their tags say. */
    packet_cutter(gr::logger &logger, const packet_format &format, std::size_t length)
        : d_logger(logger), d_format(format), d_fixed(length)
    {
    }

    /* Those of `tags` that start packets, in order. `burst` goes before a length tag beside it. */
    std::deque<tag_t> starts(std::vector<tag_t> tags, const pmt::pmt_t &length_tag) const;
    /* Reads up to the end of the next packet and returns it, unless the window ends first. */
    input_packet cut(input_window &window);
    /* At the end of the stream: the packet that was still incomplete, if any. */
    input_packet tail();

    bool has_tail() const { return d_packet.length > 0; }
    std::uint64_t refused() const { return d_refused.count(); }

private:
    std::size_t find_length(input_window &window);
    bool is_burst(const tag_t &tag) const;

    gr::logger &d_logger;
    const packet_format d_format;
    const std::size_t d_fixed;
    std::size_t d_length = 0;
    input_packet d_packet;
    bool d_skipping = false;
    complaints d_refused, d_short;
};

} // namespace gr::mccdma
#endif
