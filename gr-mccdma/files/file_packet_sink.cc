/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/file_packet_sink.h>

#include "files/file_packets.h"
#include "modem/packet_input.h"

namespace gr::mccdma
{
namespace
{

class file_packet_sink_impl final : public file_packet_sink
{
public:
    file_packet_sink_impl(const std::string &path, const std::string &length_tag,
                          bool stop_when_complete)
        : gr::sync_block("mccdma_file_packet_sink", streams_of<std::uint8_t>(),
                         streams_of<std::uint8_t>(0)),
          d_length_tag(pmt::intern(length_tag)), d_stop_when_complete(stop_when_complete),
          d_cutter(*d_logger, byte_packets, 0), d_file(path)
    {
    }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const auto if_known = [this](std::uint64_t value) {
            return d_file.packets() ? value : statistics::mapped_type();
        };
        return {{"file_bytes", if_known(d_file.transfer().file_bytes)},
                {"packets_expected", if_known(d_file.packets())},
                {"packets_missing", if_known(d_file.packets() - d_file.stored().count())},
                {"packets_stored", d_file.stored().count()},
                {"duplicates", d_fates[fate::duplicate]},
                {"other_file", d_fates[fate::other_file]},
                {"foreign", d_fates[fate::foreign] + d_cutter.refused()},
                {"dropped", d_fates[fate::dropped]}};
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
        d_file.stored().each_gap(d_file.packets(), [&](std::uint64_t first, std::uint64_t end) {
            const std::uint64_t offset = first * d_file.transfer().packet_bytes;
            const auto stop =
                std::min(end * d_file.transfer().packet_bytes, d_file.transfer().file_bytes);
            ranges.emplace_back(offset, stop - offset);
        });
        return ranges;
    }

    std::string partial_path() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_file.output().partial_path();
    }

    std::string error() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_error;
    }

    bool stop() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        if (d_file.stored().count() < d_file.packets() && !d_file.output().partial_path().empty())
            d_logger->warn("{:s} lacks {:d} of {:d} packets", d_file.output().partial_path(),
                           d_file.packets() - d_file.stored().count(), d_file.packets());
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
            d_file.store();
            if (d_file.verified() && !d_complete && d_error.empty()) {
                guard.unlock(); /* a pipe that is not read must not hold up stats() */
                d_file.output().pass_on();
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
    using fate = file_assembler::fate;

    bool ended() const { return !d_error.empty() || (d_file.verified() && d_stop_when_complete); }

    void take(const std::vector<std::uint8_t> &packet)
    {
        const fate met = d_file.take(packet.data(), packet.size());
        d_fates[met]++;
        if (met == fate::taken && d_file.has_all() && !d_file.verified())
            d_logger->error("every packet arrived, but the file's CRC is wrong");
    }

    const pmt::pmt_t d_length_tag;
    const bool d_stop_when_complete;
    packet_cutter d_cutter;
    file_assembler d_file;
    std::map<fate, std::uint64_t> d_fates;
    bool d_complete = false;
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
