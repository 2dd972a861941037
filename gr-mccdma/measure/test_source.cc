/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/error_counter.h>

#include "measure/payload_size.h"
#include "support/burst_tag.h"
#include "support/ports.h"
#include <atomic>
#include <boost/thread/thread.hpp>
#include <mccdma/error_rate.h>

namespace gr::mccdma
{
namespace
{

class test_source_impl final : public test_source
{
public:
    test_source_impl(std::size_t bits, std::uint64_t seed, std::uint64_t bursts, bool packets,
                     const std::string &length_tag)
        : gr::sync_block("mccdma_test_source", streams_of<std::uint8_t>(0),
                         streams_of<std::uint8_t>()),
          d_length(packets ? bits / 8 : bits), d_seed(seed), d_bursts(bursts),
          d_length_tag(pmt::intern(length_tag)), d_packet(packets ? d_length : 0)
    {
    }

    int work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        int done = 0;
        while (done < room && (d_bursts == 0 || d_burst < d_bursts)) {
            const auto sequence = static_cast<std::uint16_t>(d_burst);
            if (d_place == 0)
                begin(sequence, nitems_written(0) + done);
            const auto count = std::min<std::size_t>(d_length - d_place, room - done);
            auto *out = static_cast<std::uint8_t *>(outputs[0]) + done;
            if (d_packet.empty())
                mccdma_test_bits(d_seed, sequence, d_place, count, out);
            else
                std::copy_n(&d_packet[d_place], count, out);
            done += static_cast<int>(count);
            d_place = (d_place + count) % d_length;
            d_burst += d_place == 0;
        }
        if (done > 0 || !d_linger)
            return done ? done : WORK_DONE;
        boost::this_thread::sleep(boost::posix_time::milliseconds(10)); /* stop() interrupts it */
        return 0;
    }

    void set_linger(bool linger) override { d_linger = linger; }

private:
    void begin(std::uint16_t sequence, std::uint64_t offset)
    {
        if (d_packet.empty()) {
            add_item_tag(0, offset, burst_key(), burst_mark{d_length, sequence}.value());
        } else {
            add_item_tag(0, offset, d_length_tag, pmt::from_long(static_cast<long>(d_length)));
            mccdma_test_packet(d_seed, sequence, d_length, d_packet.data());
        }
    }

    const std::size_t d_length; /* of a burst, in items */
    const std::uint64_t d_seed, d_bursts;
    const pmt::pmt_t d_length_tag;
    std::vector<std::uint8_t> d_packet; /* empty if the output is bits */
    std::uint64_t d_burst = 0;
    std::size_t d_place = 0;
    std::atomic<bool> d_linger = false;
};

} // namespace

test_source::sptr test_source::make(long bits, std::uint64_t seed, long bursts,
                                    const std::string &output, const std::string &length_tag)
{
    const bool packets = choice<bool>("output", output, {"bits", "packets"});
    return gnuradio::make_block_sptr<test_source_impl>(payload_bits(bits, packets), seed,
                                                       bursts_sent(bursts), packets, length_tag);
}

} // namespace gr::mccdma
