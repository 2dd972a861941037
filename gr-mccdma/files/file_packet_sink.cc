/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/file_packet_sink.h>

#include "files/transfer_file.h"
#include "files/transfer_runs.h"
#include "modem/packet_input.h"
#include <mccdma/transfer.h>
#include <utility>

namespace gr::mccdma
{
namespace
{

bool same_transfer(const mccdma_transfer &a, const mccdma_transfer &b)
{
    return a.file_crc == b.file_crc && a.file_bytes == b.file_bytes &&
           a.packet_bytes == b.packet_bytes;
}

class file_packet_sink_impl final : public file_packet_sink
{
public:
    file_packet_sink_impl(const std::string &path, const std::string &length_tag,
                          bool stop_when_complete)
        : gr::sync_block("mccdma_file_packet_sink", streams_of<std::uint8_t>(),
                         streams_of<std::uint8_t>(0)),
          d_length_tag(pmt::intern(length_tag)), d_stop_when_complete(stop_when_complete),
          d_cutter(*d_logger, byte_packets, 0), d_output(path)
    {
    }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const auto if_known = [this](std::uint64_t value) {
            return d_packets ? value : statistics::mapped_type();
        };
        return {{"file_bytes", if_known(d_transfer.file_bytes)},
                {"packets_expected", if_known(d_packets)},
                {"packets_missing", if_known(d_packets - d_stored.count())},
                {"packets_stored", d_stored.count()},
                {"duplicates", d_duplicates},
                {"other_file", d_other_file},
                {"foreign", d_foreign + d_cutter.refused()},
                {"dropped", d_dropped}};
    }

    bool complete() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_complete;
    }

    std::vector<byte_range> holes() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        std::vector<byte_range> ranges;
        d_stored.each_gap(d_packets, [&](std::uint64_t first, std::uint64_t end) {
            const std::uint64_t offset = first * d_transfer.packet_bytes;
            const auto stop = std::min(end * d_transfer.packet_bytes, d_transfer.file_bytes);
            ranges.emplace_back(offset, stop - offset);
        });
        return ranges;
    }

    std::string partial_path() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_output.partial_path();
    }

    std::string error() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_error;
    }

    bool stop() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        if (d_stored.count() < d_packets && !d_output.partial_path().empty())
            d_logger->warn("{:s} lacks {:d} of {:d} packets", d_output.partial_path(),
                           d_packets - d_stored.count(), d_packets);
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        gr::thread::scoped_lock guard(d_setlock);
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count, d_length_tag);
        const std::uint64_t first = nitems_read(0);
        input_window window{inputs, first, first, first + count, {tags.begin(), tags.end()}};
        try {
            while (window.offset < window.end && !ended())
                if (const auto packet = d_cutter.cut(window); packet.length > 0)
                    take(packet.rows[0]);
            store_run();
            if (d_verified && !d_complete && d_error.empty()) {
                guard.unlock(); /* a pipe that is not read must not hold up stats() */
                d_output.pass_on();
                guard.lock();
                d_complete = true;
            }
        } catch (const std::runtime_error &fault) {
            if (!guard.owns_lock())
                guard.lock();
            d_error = fault.what();
            d_logger->error("{:s}", d_error);
        }
        return ended() ? WORK_DONE : count;
    }

private:
    bool ended() const { return !d_error.empty() || (d_verified && d_stop_when_complete); }

    /* The first file packet decides which file is received. */
    void take(const std::vector<std::uint8_t> &packet)
    {
        mccdma_transfer_piece piece;
        if (!mccdma_transfer_parse(packet.data(), packet.size(), &piece, nullptr)) {
            d_foreign++;
            return;
        }
        if (d_packets == 0) {
            d_transfer = piece.transfer;
            d_packets = mccdma_transfer_packets(&d_transfer);
            d_output.create(d_transfer.file_bytes);
        }
        if (piece.index != d_run_end)
            store_run();
        if (!same_transfer(piece.transfer, d_transfer))
            d_other_file++;
        else if (d_stored.contains(piece.index))
            d_duplicates++;
        else if (d_run_packets == 0 && !d_stored.has_room_for(piece.index))
            d_dropped++;
        else
            extend_run(piece);
    }

    void extend_run(const mccdma_transfer_piece &piece)
    {
        d_run.insert(d_run.end(), piece.data, piece.data + piece.length);
        d_run_end = piece.index + 1;
        if (d_stored.count() + ++d_run_packets == d_packets)
            store_run();
    }

    void store_run()
    {
        if (d_run_packets == 0)
            return;
        const std::uint64_t first = d_run_end - std::exchange(d_run_packets, 0);
        d_output.write_at(first * d_transfer.packet_bytes, d_run.data(), d_run.size());
        d_run.clear();
        for (std::uint64_t index = first; index < d_run_end; index++)
            d_stored.insert(index);
        if (d_stored.count() < d_packets)
            return;
        d_verified = d_output.publish(d_transfer.file_crc);
        if (!d_verified)
            d_logger->error("every packet arrived, but the file's CRC is wrong");
    }

    const pmt::pmt_t d_length_tag;
    const bool d_stop_when_complete;
    packet_cutter d_cutter;
    output_file d_output;

    mccdma_transfer d_transfer{};
    std::uint64_t d_packets = 0; /* 0 until d_transfer is known */
    packet_runs d_stored;

    /* Consecutive packets of one call of work, which are written together. */
    std::vector<std::uint8_t> d_run;
    std::uint64_t d_run_packets = 0, d_run_end = 0;

    std::uint64_t d_duplicates = 0, d_other_file = 0, d_foreign = 0, d_dropped = 0;
    bool d_verified = false, d_complete = false;
    std::string d_error;
};

} // namespace

file_packet_sink::sptr file_packet_sink::make(const std::string &path,
                                              const std::string &length_tag,
                                              bool stop_when_complete)
{
    return gnuradio::make_block_sptr<file_packet_sink_impl>(path, length_tag, stop_when_complete);
}

} // namespace gr::mccdma
