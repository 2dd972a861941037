/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/report_dict.h"

#include "support/arguments.h"

namespace gr::mccdma
{
namespace
{

void add(pmt::pmt_t &dict, const char *key, const pmt::pmt_t &value)
{
    dict = pmt::acons(pmt::intern(key), value, dict);
}

pmt::pmt_t known_fields(const mccdma_packet &packet, bool has_header, bool good)
{
    const mccdma_channel &channel = packet.channel;
    const std::size_t gains = std::size_t{channel.rx_antennas} * channel.streams * channel.taps;
    pmt::pmt_t dict = pmt::make_dict();
    add(dict, "start", pmt::from_long(packet.start));
    add(dict, "snr_db", pmt::from_double(packet.snr_db));
    add(dict, "carrier_offset", pmt::from_double(packet.carrier_offset));
    add(dict, "clock_ppm", pmt::from_double(packet.clock_ppm));
    add(dict, "channel", pmt::init_c32vector(gains, channel.gains));
    if (has_header) {
        add(dict, "sequence", pmt::from_long(packet.sequence));
        add(dict, "user", pmt::from_long(packet.user));
        add(dict, "samples", pmt::from_long(packet.samples));
        add(dict, "modulation", pmt::intern(modulation_words[packet.modulation]));
        add(dict, "fec", pmt::intern(fec_words[packet.fec]));
        add(dict, "code_rate", pmt::intern(rate_words[packet.code_rate]));
        add(dict, "codes", pmt::from_long(packet.codes));
        add(dict, "feedback_age", pmt::from_long(packet.feedback_age));
    }
    if (good)
        add(dict, "evm", pmt::from_double(packet.evm));
    return dict;
}

} // namespace

pmt::pmt_t packet_dict(const mccdma_packet &packet)
{
    return known_fields(packet, true, true);
}

pmt::pmt_t report_dict(const mccdma_report &report)
{
    const mccdma_packet &packet = *report.packet;
    pmt::pmt_t dict = known_fields(packet, report.has_header, report.outcome == MCCDMA_BURST_OK);
    add(dict, "outcome", pmt::intern(mccdma_outcome_name(report.outcome)));
    add(dict, "level_db", pmt::from_double(report.level_db));
    add(dict, "noise", pmt::from_double(packet.channel.noise));
    add(dict, "rx_antennas", pmt::from_long(packet.channel.rx_antennas));
    add(dict, "streams", pmt::from_long(packet.channel.streams));
    if (report.has_header) {
        add(dict, "bytes", pmt::from_long(packet.length));
        add(dict, "chips", pmt::from_long(report.chips));
    }
    if (const mccdma_burst_errors *errors = report.errors) {
        add(dict, "raw_bits", pmt::from_long(errors->raw_bits));
        add(dict, "raw_errors", pmt::from_long(errors->raw_errors));
        add(dict, "errors", pmt::from_long(errors->errors));
    }
    for (const auto &[key, set] : {std::pair{"mirrored", report.mirrored},
                                   {"rescued", report.rescued},
                                   {"inseparable", report.inseparable},
                                   {"unknown_feedback", report.unknown_feedback}})
        add(dict, key, pmt::from_bool(set));
    return dict;
}

} // namespace gr::mccdma
