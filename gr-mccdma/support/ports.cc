/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/ports.h"

#include <gnuradio/block_detail.h>

namespace gr::mccdma
{

bool input_ended(const gr::block &block, std::size_t left)
{
    const auto detail = block.detail();
    for (int port = 0; port < detail->ninputs(); port++) {
        const auto reader = detail->input(port);
        const gr::thread::scoped_lock guard(*reader->mutex());
        if (reader->done() && static_cast<std::size_t>(reader->items_available()) <= left)
            return true;
    }
    return false;
}

pmt::pmt_t dict_of(std::initializer_list<std::pair<const char *, pmt::pmt_t>> entries)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto &[key, value] : entries)
        dict = pmt::acons(pmt::intern(key), value, dict); /* dict_add would search for the key */
    return dict;
}

void complaints::add(gr::logger &logger, const std::string &reason)
{
    d_count++;
    const bool power_of_two = (d_count & (d_count - 1)) == 0;
    if (d_count <= 32 || power_of_two)
        logger.warn("{:s} ({:d} so far)", reason, d_count);
}

} // namespace gr::mccdma
