/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/display_port.h"

#include <gnuradio/block_registry.h>

namespace gr::mccdma
{
namespace
{

constexpr std::chrono::seconds display_patience{1};
constexpr std::size_t least_queued = 4, most_queued = 1024, most_waiting = 4096;

} // namespace

display_port::display_port(gr::basic_block &block, const char *name)
    : d_block(block), d_name(pmt::intern(name))
{
    block.message_port_register_out(d_name);
}

bool display_port::connected() const
{
    return !pmt::is_null(d_block.message_subscribers(d_name));
}

void display_port::publish(const pmt::pmt_t &message)
{
    follow_connections();
    for (reader &one : d_readers) {
        one.waiting.emplace_back(clock::now(), message);
        serve(one);
    }
}

bool display_port::pump()
{
    follow_connections();
    bool done = true;
    for (reader &one : d_readers) {
        if (!one.waiting.empty())
            serve(one);
        done &= one.waiting.empty();
    }
    return done;
}

void display_port::follow_connections()
{
    const pmt::pmt_t addresses = d_block.message_subscribers(d_name);
    if (pmt::eq(addresses, d_addresses))
        return;
    d_addresses = addresses;
    std::vector<reader> readers;
    for (pmt::pmt_t rest = addresses; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const auto known = std::find_if(d_readers.begin(), d_readers.end(), [&](const reader &one) {
            return pmt::equal(one.address, pmt::car(rest));
        });
        readers.push_back(known == d_readers.end() ? reader{pmt::car(rest), {}, 0, {}} : *known);
    }
    d_readers = std::move(readers);
}

void display_port::serve(reader &one)
{
    const auto block = global_block_registry.block_lookup(pmt::car(one.address));
    const pmt::pmt_t port = pmt::cdr(one.address);
    const clock::time_point now = clock::now();

    for (const std::size_t left = block->nmsgs(port); one.queued > left; one.queued--)
        one.taken.push_back(now);
    while (!one.taken.empty() &&
           (one.taken.size() > most_queued || now - one.taken.front() > display_patience))
        one.taken.pop_front();

    for (; !one.waiting.empty(); one.waiting.pop_front()) {
        const auto &[since, message] = one.waiting.front();
        if (one.queued < std::max(least_queued, one.taken.size())) {
            block->post(port, message);
            one.queued++;
        } else if (one.waiting.size() > most_waiting || now - since > display_patience) {
            d_left_out++;
        } else {
            break;
        }
    }
}

} // namespace gr::mccdma
