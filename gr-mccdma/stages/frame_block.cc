/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "stages/frame_block.h"

#include <cstring>
#include <utility>

namespace gr::mccdma
{

void frame_block::set_frame(std::size_t in, std::size_t out, tail policy, std::size_t ahead)
{
    d_in = in;
    d_out = out;
    d_ahead = ahead;
    d_tail = policy;
    /* From these the scheduler sizes the buffers on both sides to hold two frames, and lets a frame
     * exceed max_noutput_items. */
    set_output_multiple(out);
    set_relative_rate(std::uint64_t{out}, std::uint64_t{in});
    set_fixed_rate(true);
    set_tag_propagation_policy(TPP_CUSTOM);
}

int frame_block::fixed_rate_ninput_to_noutput(int items)
{
    return items / d_in * d_out;
}

int frame_block::fixed_rate_noutput_to_ninput(int items)
{
    return (items + d_out - 1) / d_out * d_in;
}

void frame_block::steer_by(const char *key, std::function<void(const pmt::pmt_t &)> steer)
{
    const pmt::pmt_t port = pmt::intern(key);
    d_steering[port] = std::move(steer);
    message_port_register_in(port);
    set_msg_handler(port, [this, port](const pmt::pmt_t &value) {
        const gr::thread::scoped_lock guard(d_setlock);
        this->steer(port, value);
    });
}

void frame_block::steer(const pmt::pmt_t &key, const pmt::pmt_t &value)
{
    try {
        d_steering.at(key)(value);
    } catch (const std::invalid_argument &error) {
        d_ignored.add(*d_logger, "ignored a '" + pmt::symbol_to_string(key) +
                                     "' tag or message: " + error.what());
    }
}

void frame_block::withhold(const char *key)
{
    d_withheld.insert(pmt::intern(key));
}

void frame_block::publish(const char *key)
{
    withhold(key);
    d_published.insert(key);
    message_port_register_out(pmt::intern(key));
}

void frame_block::forward(const tag_t &tag)
{
    for (int port = 0; port < output_signature()->max_streams(); port++)
        add_item_tag(port, tag);
}

void frame_block::announce(const char *key, const pmt::pmt_t &value)
{
    d_announcements[key] = value;
}

void frame_block::forecast(int, gr_vector_int &required)
{
    const bool last = d_tail == tail::pad && input_ended(*this, d_in + d_ahead - 1);
    std::fill(required.begin(), required.end(), last ? 1 : d_in + d_ahead);
}

int frame_block::general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                              gr_vector_void_star &outputs)
{
    const gr::thread::scoped_lock guard(d_setlock);
    const std::size_t items = *std::min_element(available.begin(), available.end());
    frame_run work{inputs, outputs, nitems_written(0) / d_out,
                   std::min((items - std::min(items, d_ahead)) / d_in, room / d_out)};
    if (items < d_in + d_ahead && input_ended(*this, items))
        pad(work, items);
    const std::size_t used = std::min(items, work.count * d_in);
    run_tagged(work, used);
    consume_each(used);
    return work.count * d_out;
}

/* Points `work` at one frame: the last `items` of the input, then zeros. */
void frame_block::pad(frame_run &work, std::size_t items)
{
    d_padded.resize(work.inputs.size());
    for (std::size_t port = 0; port < d_padded.size(); port++) {
        const std::size_t size = input_signature()->sizeof_stream_item(port);
        d_padded[port].assign((d_in + d_ahead) * size, 0);
        std::memcpy(d_padded[port].data(), work.inputs[port], items * size);
        work.inputs[port] = d_padded[port].data();
    }
    work.count = 1;
}

void frame_block::run_tagged(const frame_run &work, std::size_t items_in)
{
    std::vector<tag_t> tags;
    get_tags_in_window(tags, 0, 0, items_in);
    std::size_t done = 0;
    for (tag_t &tag : tags) {
        const std::size_t item = tag.offset - nitems_read(0);
        const std::size_t at = item / d_in * d_out + output_position(item % d_in);
        const bool steers = d_steering.count(tag.key) != 0;
        /* Announcements go out first, so that tags leave in the order of their offsets. */
        if (steers || !d_announcements.empty())
            make_items(work, std::exchange(done, at), at);
        if (steers)
            steer(tag.key, tag.value);
        tag.offset = nitems_written(0) + at;
        if (d_withheld.count(tag.key) == 0)
            forward(tag);
    }
    make_items(work, done, work.count * d_out);
}

/* Makes output items `from` up to `to` of this call in the present state. */
void frame_block::make_items(const frame_run &work, std::size_t from, std::size_t to)
{
    if (from == to)
        return;
    for (const auto &[key, value] : std::exchange(d_announcements, {})) {
        for (std::size_t port = 0; port < work.outputs.size(); port++)
            add_item_tag(port, nitems_written(port) + from, pmt::intern(key), value);
        if (d_published.count(key) != 0)
            message_port_pub(pmt::intern(key), value);
    }
    while (from < to) {
        const std::size_t frame = from / d_out, start = frame * d_out;
        const std::size_t whole = from == start ? (to - from) / d_out : 0;
        const std::size_t end = whole ? from + whole * d_out : std::min(to, start + d_out);
        if (whole)
            process(slice(work, frame, whole));
        else
            make_part(slice(work, frame, 1), from - start, end - start);
        from = end;
    }
}

/* Processes one frame aside, and keeps its items `from` up to `to`. */
void frame_block::make_part(const frame_run &frame, std::size_t from, std::size_t to)
{
    frame_run aside = frame;
    d_whole.resize(frame.outputs.size());
    for (std::size_t port = 0; port < d_whole.size(); port++) {
        d_whole[port].resize(d_out * output_signature()->sizeof_stream_item(port));
        aside.outputs[port] = d_whole[port].data();
    }
    process(aside);
    for (std::size_t port = 0; port < d_whole.size(); port++) {
        const std::size_t size = d_whole[port].size() / d_out;
        std::memcpy(frame.out<char>(port) + from * size, &d_whole[port][from * size],
                    (to - from) * size);
    }
}

frame_run frame_block::slice(const frame_run &work, std::size_t first, std::size_t count) const
{
    frame_run part{work.inputs, work.outputs, work.first + first, count};
    for (std::size_t port = 0; port < part.inputs.size(); port++)
        part.inputs[port] =
            work.in<char>(port) + first * d_in * input_signature()->sizeof_stream_item(port);
    for (std::size_t port = 0; port < part.outputs.size(); port++)
        part.outputs[port] =
            work.out<char>(port) + first * d_out * output_signature()->sizeof_stream_item(port);
    return part;
}

} // namespace gr::mccdma
