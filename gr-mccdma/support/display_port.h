/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A message output that a slow reader may miss some of.
 *
 * GNU Radio queues messages at their reader without limit, and a reader that is told to stop first
 * works through its queue. So a reader is given only as many as it took in the last second, or a
 * few. The rest wait here, in case it is merely late, and are left out after a second. */
#ifndef GR_MCCDMA_DISPLAY_PORT_H
#define GR_MCCDMA_DISPLAY_PORT_H

#include <gnuradio/basic_block.h>

#include <chrono>
#include <deque>

namespace gr::mccdma
{

class display_port
{
public:
    /* Registers the port. */
    display_port(gr::basic_block &block, const char *name);

    bool connected() const;
    void publish(const pmt::pmt_t &message);
    /* Passes on what the readers have room for, and never blocks. False if some still wait. */
    bool pump();
    /* Summed over the readers. */
    std::uint64_t left_out() const { return d_left_out; }

private:
    using clock = std::chrono::steady_clock;

    struct reader {
        pmt::pmt_t address; /* a pair of its block's name and its port */
        std::deque<std::pair<clock::time_point, pmt::pmt_t>> waiting;
        std::size_t queued = 0;              /* at the reader, when last seen */
        std::deque<clock::time_point> taken; /* when each recent message was seen to be gone */
    };

    void follow_connections();
    void serve(reader &one);

    gr::basic_block &d_block;
    const pmt::pmt_t d_name;
    pmt::pmt_t d_addresses = pmt::PMT_NIL;
    std::vector<reader> d_readers;
    std::uint64_t d_left_out = 0;
};

} // namespace gr::mccdma
#endif
