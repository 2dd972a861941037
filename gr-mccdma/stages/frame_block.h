/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The scheduling that every fixed-ratio block shares: whole frames in, whole frames out.
 *
 * Frames are counted from the stream's first item. A tag on input 0 moves to the first output item
 * that its own item decides (output_position). A steering tag also takes effect there: the items
 * before it come from the old state, and the rest from the new, each as if that state had held for
 * the whole frame. So nothing depends on how the scheduler cuts the stream.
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
    std::uint64_t first; /* frames of the stream before these */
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
    void forecast(int room, gr_vector_int &required) final;
    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) final;
    int fixed_rate_ninput_to_noutput(int items) final;
    int fixed_rate_noutput_to_ninput(int items) final;

protected:
    /* What becomes of an incomplete frame at the end of the input. Transmitting stages fill it with
     * zeros, so that no data is lost; receiving stages drop it, as it can only be such filling. */
    enum class tail { pad, drop };

    /* Call once, from the constructor, with the items of a frame. `process` may read `ahead` input
     * items beyond its last frame, a few hundred at most; tail::pad makes zeros of missing ones. */
    void set_frame(std::size_t in, std::size_t out, tail policy, std::size_t ahead = 0);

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

private:
    void steer(const pmt::pmt_t &key, const pmt::pmt_t &value);
    void pad(frame_run &work, std::size_t items);
    void run_tagged(const frame_run &work, std::size_t items_in);
    void make_items(const frame_run &work, std::size_t from, std::size_t to);
    void make_part(const frame_run &frame, std::size_t from, std::size_t to);
    frame_run slice(const frame_run &work, std::size_t first, std::size_t count) const;

    std::size_t d_in = 1, d_out = 1, d_ahead = 0;
    tail d_tail = tail::drop;
    std::map<pmt::pmt_t, std::function<void(const pmt::pmt_t &)>> d_steering;
    std::set<pmt::pmt_t> d_withheld;
    std::set<std::string> d_published;
    complaints d_ignored;
    std::map<std::string, pmt::pmt_t> d_announcements;
    std::vector<std::vector<char>> d_padded, d_whole; /* a frame for each input; for each output */
};

} // namespace gr::mccdma
#endif
