/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "stages/frame_block.h"

#include "support/burst_tag.h"

#include <cstring>
#include <utility>

namespace gr::mccdma
{
namespace
{

/* Whether tags of this name hold until the next one, rather than describe their own item. */
bool is_state(const pmt::pmt_t &key)
{
    static const std::set<pmt::pmt_t> keys{pmt::intern("channel"), pmt::intern("noise"),
                                           pmt::intern("signatures"), pmt::intern("powers")};
    return keys.count(key) != 0;
}

} // namespace

void frame_block::set_frame(std::size_t in, std::size_t out, tail policy, std::size_t ahead)
{
    d_in = in;
    d_out = out;
    d_stream_ahead = d_burst_ahead = ahead;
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

bool frame_block::start()
{
    d_needed = 1;
    return true;
}

/* Any further item may end a burst, so only general_work can tell that a frame is not ready. */
void frame_block::forecast(int, gr_vector_int &required)
{
    const bool last = (d_tail == tail::pad || ahead()) && input_ended(*this, d_needed - 1);
    std::fill(required.begin(), required.end(), last ? 1 : d_needed);
}

int frame_block::general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                              gr_vector_void_star &outputs)
{
    const gr::thread::scoped_lock guard(d_setlock);
    const std::uint64_t start = nitems_read(0);
    if (start == 0 && nitems_written(0) == 0) /* a flowgraph may be run again */
        d_left = d_frame = 0;
    const std::size_t frames = room / d_out;
    const std::size_t items =
        std::min<std::size_t>(*std::min_element(available.begin(), available.end()),
                              (frames + 1) * d_in + std::max(d_stream_ahead, d_burst_ahead));
    get_tags_in_window(d_tags, 0, 0, items);
    for (tag_t &tag : d_tags)
        tag.offset -= start;

    const frame_run call{inputs, outputs, 0, 0};
    progress done{items, frames, 0, 0, d_tags.begin()};
    d_needed = 1;
    while (done.read < items && advance(call, done))
        continue;
    consume_each(done.read);
    return done.frames * d_out;
}

/* Makes one run of frames of one stretch, or drops its end. False if input or room is lacking. */
bool frame_block::advance(const frame_run &call, progress &done)
{
    const std::size_t end = follow_marks(done);
    const std::size_t items = std::min(end, done.items) - done.read;
    const bool inside = items >= d_in + ahead(); /* some frame reads only the stretch's items */
    bool padded = d_tail == tail::pad;
    if (!inside && end > done.items) {
        if (!(padded || ahead()) || !input_ended(*this, done.items)) {
            d_needed = items + 1;
            return false;
        }
        padded = padded || !in_burst();
    }
    const std::size_t ready = inside ? (items - ahead()) / d_in : frames_in(items, padded);
    const std::size_t count = std::min(ready, done.room - done.frames);
    if (count == 0 && ready != 0)
        return false;

    frame_run work = slice(call, done.frames, count);
    work.first = d_frame;
    for (std::size_t port = 0; port < work.inputs.size(); port++)
        work.inputs[port] =
            call.in<char>(port) + done.read * input_signature()->sizeof_stream_item(port);
    if (!inside && count != 0) {
        pad(work, items);
        add_echoes(done, items);
    }
    const std::size_t used = inside || count < ready ? count * d_in : items;
    run_tagged(work, done, used);
    done.read += used;
    done.frames += count;
    d_frame += count;
    if (in_burst() && (d_left -= used) == 0)
        d_frame = 0;
    return true;
}

/* Begins a burst if the next item is marked. Returns the item before which the present stretch
 * ends, which is beyond the call's items if that is not known yet. */
std::size_t frame_block::follow_marks(const progress &done)
{
    std::size_t end = done.items + 1;
    bool begun = false;
    for (auto tag = done.tag; tag != d_tags.end() && tag->offset < end; ++tag) {
        const auto mark = burst_mark::read(*tag);
        if (mark && tag->offset > done.read) {
            end = tag->offset;
        } else if (mark && !std::exchange(begun, true)) {
            d_left = mark->length;
            d_frame = 0;
            d_marked = false;
        }
    }
    return in_burst() ? std::min<std::uint64_t>(end, done.read + d_left) : end;
}

std::uint64_t frame_block::frames_in(std::uint64_t items, bool padded) const
{
    return (items + (padded ? d_in - 1 : 0)) / d_in;
}

/* Points `work` at a copy of the last `items` of a stretch, followed by zeros. */
void frame_block::pad(frame_run &work, std::size_t items)
{
    d_padded.resize(work.inputs.size());
    for (std::size_t port = 0; port < d_padded.size(); port++) {
        const std::size_t size = input_signature()->sizeof_stream_item(port);
        d_padded[port].assign((std::max(items, work.count * d_in) + ahead()) * size, 0);
        std::memcpy(d_padded[port].data(), work.inputs[port], items * size);
        work.inputs[port] = d_padded[port].data();
    }
}

/* Puts the `tail` tag of a burst's last item behind the `items` that pad has copied. */
void frame_block::add_echoes(const progress &done, std::size_t items)
{
    const auto tag = std::find_if(done.tag, d_tags.end(), [&](const tag_t &each) {
        return each.offset == done.read + items - 1 && each.key == tail_key();
    });
    if (ahead() == 0 || !in_burst() || tag == d_tags.end())
        return;
    const std::size_t antennas = d_padded.size();
    if (!pmt::is_c32vector(tag->value) || pmt::length(tag->value) % antennas != 0) {
        d_ignored.add(*d_logger, "ignored a 'tail' tag: it must be a c32vector with equally many "
                                 "chips for each of " +
                                     std::to_string(antennas) + " antennas");
        return;
    }
    std::size_t count = 0;
    const gr_complex *echoes = pmt::c32vector_elements(tag->value, count);
    const std::size_t chips = count / antennas;
    for (std::size_t port = 0; port < antennas && chips != 0; port++)
        std::memcpy(&d_padded[port][items * sizeof *echoes], echoes + port * chips,
                    std::min(chips, ahead()) * sizeof *echoes);
}

/* Makes the frames of `work`, and deals with the tags of the next `items`. */
void frame_block::run_tagged(const frame_run &work, progress &done, std::size_t items)
{
    const std::size_t end = work.count * d_out;
    std::size_t made = 0;
    d_written = nitems_written(0) + done.frames * d_out;
    for (; done.tag != d_tags.end() && done.tag->offset < done.read + items; ++done.tag) {
        tag_t &tag = *done.tag;
        const std::size_t item = tag.offset - done.read;
        const std::size_t at = std::min(end, item / d_in * d_out + output_position(item % d_in));
        const bool steers = d_steering.count(tag.key) != 0;
        /* Announcements go out first, so that tags leave in the order of their offsets. */
        if (steers || !d_announcements.empty())
            make_items(work, std::exchange(made, at), at);
        if (steers)
            steer(tag.key, tag.value);
        tag.offset = d_written + at;
        pass_on(tag, at == end);
    }
    make_items(work, made, end);
}

/* Of a dropped frame's tags only state goes on, with the next item that is made. */
void frame_block::pass_on(tag_t &tag, bool dropped)
{
    if (d_withheld.count(tag.key) != 0 || (dropped && !is_state(tag.key)) ||
        (in_burst() && tag.key == tail_key()))
        return;
    if (const auto mark = burst_mark::read(tag)) {
        if (std::exchange(d_marked, true))
            return;
        const std::uint64_t frames = frames_in(mark->length, d_tail == tail::pad);
        tag.value = burst_mark::with_length(tag.value, frames * d_out);
    }
    forward(tag);
}

/* Makes output items `from` up to `to` of this run in the present state. */
void frame_block::make_items(const frame_run &work, std::size_t from, std::size_t to)
{
    if (from == to)
        return;
    for (const auto &[key, value] : std::exchange(d_announcements, {})) {
        for (std::size_t port = 0; port < work.outputs.size(); port++)
            add_item_tag(port, d_written + from, pmt::intern(key), value);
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
