/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/file_packet_source.h>

#include "files/transfer_file.h"
#include "support/arguments.h"
#include "support/ports.h"
#include <boost/thread/thread.hpp>
#include <mccdma/crc.h>
#include <mccdma/transfer.h>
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
          d_length_tag(pmt::intern(length_tag)), d_input(path), d_passes(passes)
    {
        checked(mccdma_transfer_plan, &d_transfer, d_input.bytes, d_input.crc, piece_bytes);
        d_packets = mccdma_transfer_packets(&d_transfer);
    }

    void set_linger(bool linger) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_linger = linger;
    }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return {{"file_bytes", d_transfer.file_bytes},
                {"packet_bytes", std::uint64_t{d_transfer.packet_bytes}},
                {"packets", d_packets},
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
        if ((d_passes > 0 && d_next / d_packets == d_passes) || !d_error.empty())
            return false;
        try {
            d_length = read_packet(d_next % d_packets);
        } catch (const std::runtime_error &fault) {
            d_error = fault.what();
            d_logger->error("{:s}", d_error);
            return false;
        }
        d_sent = 0;
        d_next++;
        return true;
    }

    /* If the file has changed since its CRC was taken, the last packet is held back. */
    std::size_t read_packet(std::uint64_t index)
    {
        const std::size_t header = mccdma_transfer_pack(&d_transfer, index, d_packet);
        const std::size_t length = mccdma_transfer_length(&d_transfer, index);
        std::uint8_t *data = d_packet + header;
        const std::size_t count =
            d_input.file.read_at(index * d_transfer.packet_bytes, data, length);
        d_crc = mccdma_crc32(index ? d_crc : 0, data, count);
        if (count < length || (index + 1 == d_packets && d_crc != d_transfer.file_crc))
            throw std::runtime_error(d_input.file.name() + " changed while it was being sent");
        return header + length;
    }

    const pmt::pmt_t d_length_tag;
    const input_file d_input;
    const unsigned d_passes;
    bool d_linger = false;
    mccdma_transfer d_transfer{};
    std::uint64_t d_packets = 0, d_next = 0;
    std::uint32_t d_crc = 0; /* of this pass's packets before d_next */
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
