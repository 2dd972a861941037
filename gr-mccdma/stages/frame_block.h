/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The scheduling that every fixed-ratio block shares: whole frames in, whole frames out.
 *
 * The input is a row of stretches: bursts (support/burst_tag.h), and the unmarked items before and
 * between them. A burst ends after its length, or at the next mark if that comes sooner. Frames are
 * counted from their stretch's first item, and read nothing of another stretch.
 *
 * A tag on input 0 moves to the first output item that its own item decides (output_position). A
 * steering tag also takes effect there: the items before it come from the old state, and the rest
 * from the new, each as if that state had held for the whole frame. So nothing depends on how the
 * scheduler cuts the stream.
 */
#ifndef GR_MCCDMA_FRAME_BLOCK_H
#define GR_MCCDMA_FRAME_BLOCK_H

#include "support/ports.h"

#include <set>

namespace gr::mccdma
{

/* Consecutive whole frames on every port. */
struct frame_run {
    gr_vector_const_void_star inputs;
    gr_vector_void_star outputs;
    std::uint64_t first; /* frames of the burst, or of the unmarked stream, before these */
    std::size_t count;

    template <typename Item>
    const Item *in(std::size_t port = 0) const
    {
        return static_cast<const Item *>(inputs[port]);
    }
    template <typename Item>
    Item *out(std::size_t port = 0) const
    {
        return static_cast<Item *>(outputs[port]);
    }
};

class frame_block : virtual public gr::block
{
public:
    bool start() override;
    void forecast(int room, gr_vector_int &required) final;
    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) final;
    int fixed_rate_ninput_to_noutput(int items) final;
    int fixed_rate_noutput_to_ninput(int items) final;

protected:
    /* What becomes of an incomplete frame at the end of a stretch. Transmitting stages fill it with
     * zeros, so that no data is lost; receiving stages drop it, as it can only be such filling. */
    enum class tail { pad, drop };

    /* Call once, from the constructor, with the items of a frame. `process` may read `ahead` input
     * items beyond its last frame, a few hundred at most. Beyond a stretch they are its `tail` tag,
     * and then zeros. A block that reads ahead drops nothing at the end of an unmarked input. */
    void set_frame(std::size_t in, std::size_t out, tail policy, std::size_t ahead = 0);

    /* After set_frame: another `ahead`, for the frames of bursts alone. */
    void read_ahead_in_bursts(std::size_t ahead) { d_burst_ahead = ahead; }

    /* Passes the values of tags named `key`, and of messages on a port of that name, to `steer`.
     * That runs under d_setlock, and throws std::invalid_argument to have a value ignored. A block
     * may have several keys. */
    void steer_by(const char *key, std::function<void(const pmt::pmt_t &)> steer);

    /* Runs under d_setlock. It may be given a frame again after a change of state. */
    virtual void process(const frame_run &frames) = 0;

    /* The first output item of a frame that its input item `position` decides. */
    virtual std::size_t output_position(std::size_t /* position */) const { return 0; }

    /* Puts a tag, whose offset has been converted, on every output. */
    virtual void forward(const tag_t &tag);

    /* Puts a tag on the next item that this block makes. Call under d_setlock. */
    void announce(const char *key, const pmt::pmt_t &value);

    /* Keeps incoming tags named `key` from the outputs, so that the blocks downstream see only the
     * state that this one accepted and announced. */
    void withhold(const char *key);

    /* As withhold, and adds an output port named `key`, which repeats each such announcement as it
     * takes effect. */
    void publish(const char *key);

    /* Whether the items being processed belong to a burst. */
    bool in_burst() const { return d_left != 0; }

private:
    /* How far one call of general_work has come. Items count from the call's first. */
    struct progress {
        std::size_t items, room; /* to read; frames to write */
        std::size_t read = 0, frames = 0;
        std::vector<tag_t>::iterator tag; /* the first in d_tags at or after `read` */
    };

    std::size_t ahead() const { return in_burst() ? d_burst_ahead : d_stream_ahead; }
    void steer(const pmt::pmt_t &key, const pmt::pmt_t &value);
    bool advance(const frame_run &call, progress &done);
    std::size_t follow_marks(const progress &done);
    std::uint64_t frames_in(std::uint64_t items, bool padded) const;
    void pad(frame_run &work, std::size_t items);
    void add_echoes(const progress &done, std::size_t items);
    void run_tagged(const frame_run &work, progress &done, std::size_t items);
    void pass_on(tag_t &tag, bool dropped);
    void make_items(const frame_run &work, std::size_t from, std::size_t to);
    void make_part(const frame_run &frame, std::size_t from, std::size_t to);
    frame_run slice(const frame_run &work, std::size_t first, std::size_t count) const;

    std::size_t d_in = 1, d_out = 1, d_stream_ahead = 0, d_burst_ahead = 0;
    tail d_tail = tail::drop;
    std::uint64_t d_left = 0;    /* input items of the present burst; 0 outside one */
    std::uint64_t d_frame = 0;   /* frames made of the present stretch */
    bool d_marked = false;       /* the present burst's mark has gone out */
    std::size_t d_needed = 1;    /* input items without which there is nothing to do */
    std::uint64_t d_written = 0; /* the offset of the first output item of the present run */
    std::vector<tag_t> d_tags;   /* of the present call, with offsets from its first item */
    std::map<pmt::pmt_t, std::function<void(const pmt::pmt_t &)>> d_steering;
    std::set<pmt::pmt_t> d_withheld;
    std::set<std::string> d_published;
    complaints d_ignored;
    std::map<std::string, pmt::pmt_t> d_announcements;
    std::vector<std::vector<char>> d_padded, d_whole; /* a frame for each input; for each output */
};

} // namespace gr::mccdma
#endif
