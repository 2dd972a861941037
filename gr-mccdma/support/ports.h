/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What several blocks need from their ports. */
#ifndef GR_MCCDMA_PORTS_H
#define GR_MCCDMA_PORTS_H

#include <gnuradio/block.h>

namespace gr::mccdma
{

/* Exactly `count` streams of Item. */
template <typename Item>
io_signature::sptr streams_of(int count = 1)
{
    return io_signature::make(count, count, count ? sizeof(Item) : 0);
}

/* Whether some input will get no more items and holds at most `left` unread ones. The scheduler
 * ends a block whose forecast cannot be met, so one that has work left asks this in forecast. */
bool input_ended(const gr::block &block, std::size_t left = 0);
/* The same for one input. */
bool port_ended(const gr::block &block, int port, std::size_t left = 0);

/* Lets a block outlive its flowgraph, until a few more have been passed here. */
void keep_alive(basic_block_sptr block);

/* The keys must differ. */
pmt::pmt_t dict_of(std::initializer_list<std::pair<const char *, pmt::pmt_t>> entries);

/* Nil if the key is absent, or `dict` is no dict. */
pmt::pmt_t entry_of(pmt::pmt_t dict, const char *key);

/* Counts bad data and logs the reason: each time at first, then ever more rarely. */
class complaints
{
public:
    void add(gr::logger &logger, const std::string &reason);
    std::uint64_t count() const { return d_count; }

private:
    std::uint64_t d_count = 0;
};

} // namespace gr::mccdma
#endif
