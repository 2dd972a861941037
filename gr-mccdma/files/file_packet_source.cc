/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/file_packet_source.h>

#include "files/file_packets.h"
#include "support/arguments.h"
#include "support/ports.h"
#include <boost/thread/thread.hpp>
#include <mccdma/transmitter.h>

namespace gr::mccdma
{
namespace
{

class file_packet_source_impl final : public file_packet_source
{
public:
    file_packet_source_impl(const std::string &path, unsigned piece_bytes,
                            const std::string &length_tag, unsigned passes)
        : gr::sync_block("mccdma_file_packet_source", streams_of<std::uint8_t>(0),
                         streams_of<std::uint8_t>()),
          d_length_tag(pmt::intern(length_tag)), d_file(path, piece_bytes), d_passes(passes)
    {
    }

    void set_linger(bool linger) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_linger = linger;
    }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return {{"file_bytes", d_file.transfer().file_bytes},
                {"packet_bytes", std::uint64_t{d_file.transfer().packet_bytes}},
                {"packets", d_file.packets()},
                {"packets_sent", d_next}};
    }

    std::string error() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_error;
    }

    int work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        gr::thread::scoped_lock guard(d_setlock);
        int done = 0;
        while (done < room && (d_sent < d_length || load_next())) {
            if (d_sent == 0)
                add_item_tag(0, nitems_written(0) + done, d_length_tag, pmt::from_long(d_length));
            const auto count = std::min<std::size_t>(d_length - d_sent, room - done);
            std::copy_n(d_packet + d_sent, count, static_cast<std::uint8_t *>(outputs[0]) + done);
            d_sent += count;
            done += count;
        }
        if (done > 0 || !d_linger)
            return done ? done : WORK_DONE;
        guard.unlock();
        boost::this_thread::sleep(boost::posix_time::milliseconds(10)); /* stop() interrupts it */
        return 0;
    }

private:
    bool load_next()
    {
        if ((d_passes > 0 && d_next / d_file.packets() == d_passes) || !d_error.empty())
            return false;
        try {
            d_length = d_file.read(d_next % d_file.packets(), d_packet);
        } catch (const std::runtime_error &fault) {
            d_error = fault.what();
            d_logger->error("{:s}", d_error);
            return false;
        }
        d_sent = 0;
        d_next++;
        return true;
    }

    const pmt::pmt_t d_length_tag;
    file_cutter d_file;
    const unsigned d_passes;
    bool d_linger = false;
    std::uint64_t d_next = 0;
    std::string d_error;

    std::uint8_t d_packet[MCCDMA_MAX_PAYLOAD] = {};
    std::size_t d_length = 0, d_sent = 0;
};

} // namespace

file_packet_source::sptr file_packet_source::make(const std::string &path, int packet_bytes,
                                                  const std::string &length_tag, int passes)
{
    return gnuradio::make_block_sptr<file_packet_source_impl>(
        path, in_range("packet_bytes", packet_bytes, 1, MCCDMA_MAX_PAYLOAD), length_tag,
        not_negative("passes", passes));
}

} // namespace gr::mccdma
