/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/ports.h"

#include <algorithm>
#include <deque>
#include <gnuradio/block_detail.h>
#include <mutex>

namespace gr::mccdma
{

bool port_ended(const gr::block &block, int port, std::size_t left)
{
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->done() && static_cast<std::size_t>(reader->items_available()) <= left;
}

bool input_ended(const gr::block &block, std::size_t left)
{
    for (int port = 0; port < block.detail()->ninputs(); port++)
        if (port_ended(block, port, left))
            return true;
    return false;
}

void keep_alive(basic_block_sptr block)
{
    constexpr std::size_t most = 8;
    static std::mutex mutex;
    static auto *const kept = new std::deque<basic_block_sptr>; /* lasts through the exit too */
    const std::lock_guard guard(mutex);
    if (std::find(kept->begin(), kept->end(), block) == kept->end())
        kept->push_back(std::move(block));
    if (kept->size() > most)
        kept->pop_front();
}

pmt::pmt_t dict_of(std::initializer_list<std::pair<const char *, pmt::pmt_t>> entries)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto &[key, value] : entries)
        dict = pmt::acons(pmt::intern(key), value, dict); /* dict_add would search for the key */
    return dict;
}

pmt::pmt_t entry_of(pmt::pmt_t dict, const char *key)
{
    for (; pmt::is_pair(dict); dict = pmt::cdr(dict))
        if (pmt::is_pair(pmt::car(dict)) && pmt::eq(pmt::caar(dict), pmt::mp(key)))
            return pmt::cdar(dict);
    return pmt::PMT_NIL;
}

void complaints::add(gr::logger &logger, const std::string &reason)
{
    d_count++;
    const bool power_of_two = (d_count & (d_count - 1)) == 0;
    if (d_count <= 32 || power_of_two)
        logger.warn("{:s} ({:d} so far)", reason, d_count);
}

} // namespace gr::mccdma
