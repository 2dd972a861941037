/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/burst_framer.h>

#include "modem/burst_sender.h"
#include "modem/raw_profile.h"

namespace gr::mccdma
{
namespace
{

packet_format chip_packets(std::size_t antennas)
{
    return {"burst",          "chips",  "c32vector", pmt::is_c32vector, sizeof(gr_complex),
            MCCDMA_MAX_CHIPS, antennas, true};
}

class burst_framer_impl final : public burst_sender<burst_framer>
{
public:
    burst_framer_impl(const settings &settings, int antennas, input_kind input, std::size_t length,
                      const std::string &length_tag)
        : gr::block("mccdma_burst_framer",
                    streams_of<gr_complex>(input == input_kind::pdu ? 0 : antennas),
                    streams_of<gr_complex>(antennas)),
          burst_sender(settings, chip_packets(antennas), input, length, length_tag)
    {
    }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return with_shared_stats({{"chips", d_chips}});
    }

private:
    std::size_t start_burst(const input_packet &packet, pmt::pmt_t &description) override
    {
        for (std::size_t row = 0; row < packet.rows.size(); row++)
            d_rows[row] = reinterpret_cast<const gr_complex *>(packet.rows[row].data());
        const auto sequence = static_cast<std::uint16_t>(packet.sequence.value_or(d_next));
        d_next = sequence + 1;
        mccdma_error error{};
        const std::size_t samples =
            mccdma_transmitter_begin_chips(d_modem.get(), d_rows, packet.length, sequence, &error);
        if (!samples)
            throw std::invalid_argument(std::string("refused a burst: ") + error.message);
        d_chips += packet.length;
        description = dict_of({{"sequence", pmt::from_long(sequence)},
                               {"samples", pmt::from_long(samples)},
                               {"chips", pmt::from_long(packet.length)}});
        return samples;
    }

    const gr_complex *d_rows[MCCDMA_MAX_ANTENNAS] = {};
    std::uint16_t d_next = 0; /* the sequence number of a burst that brings none */
    std::uint64_t d_chips = 0;
};

} // namespace

burst_framer::sptr burst_framer::make(const settings &settings, const std::string &input,
                                      int burst_chips, const std::string &length_tag, int padding)
{
    const input_kind kind = input_kind_of(input);
    expect_raw(settings);
    const std::size_t length =
        kind == input_kind::stream ? in_range("burst_chips", burst_chips, 1, MCCDMA_MAX_CHIPS) : 0;
    auto block = std::make_shared<burst_framer_impl>(
        settings, std::stoi(settings.get("tx_antennas")), kind, length, length_tag);
    block->set_padding(padding);
    return block;
}

} // namespace gr::mccdma
