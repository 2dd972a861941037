/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "files/sample_reader.h"

#include "files/transfer_file.h"
#include "support/arguments.h"
#include "support/ports.h"
#include <mccdma/samples.h>

#include <atomic>
#include <cstring>
#include <poll.h>
#include <unistd.h>

namespace gr::mccdma
{
namespace
{

class sample_reader_impl final : public sample_reader
{
public:
    sample_reader_impl(int descriptor, const mccdma_datatype *type, unsigned channels,
                       const std::vector<stretch> &stretches, unsigned tail, bool repeat)
        : gr::sync_block("mccdma_sample_reader", streams_of<gr_complex>(0),
                         streams_of<gr_complex>(channels)),
          d_file(open_file::duplicate(descriptor, "the recording")), d_type(type),
          d_frame(channels * mccdma_datatype_bytes(type)),
          d_direct(channels == 1 && mccdma_datatype_is_native(type)), d_stretches(stretches),
          d_repeat(repeat), d_tail(tail),
          d_most(std::max<int>(buffer_samples / 2 / channels, 1 << 15)),
          d_bytes((d_direct ? 1 : d_most) * d_frame)
    {
        for (unsigned channel = 0; channel < channels; channel++)
            set_min_output_buffer(channel, 2L * d_most);
    }

    std::uint64_t position() const override { return d_position; }
    int fault() const override { return d_fault; }

    int work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        while (!d_fault && (d_left > 0 || next_stretch())) {
            /* Returning now and then lets the flowgraph be stopped while a pipe is silent. */
            pollfd waiting{d_file.descriptor(), POLLIN, 0};
            if (poll(&waiting, 1, 100) <= 0)
                return 0;
            if (const int count = read_frames(std::min(room, d_most), outputs)) {
                tag_first_sample();
                return count;
            }
        }
        const int zeros = std::min(room, d_tail);
        for (void *output : outputs)
            std::fill_n(static_cast<gr_complex *>(output), zeros, 0);
        d_tail -= zeros;
        return zeros ? zeros : WORK_DONE;
    }

private:
    /* Each half that is filled costs a wake-up of every block downstream. */
    static constexpr int buffer_samples = 1 << 19;

    bool next_stretch()
    {
        if (d_next == d_stretches.size()) {
            if (!d_repeat || !std::exchange(d_any, false) || !move(-std::int64_t(d_position)))
                return false;
            d_next = d_held = 0;
        }
        const stretch &next = d_stretches[d_next++];
        if (!move(std::int64_t(next.skip)))
            return false;
        d_left = next.bytes.value_or(UINT64_MAX);
        for (const auto &[key, value] : next.tags)
            d_tags[key] = {value, next.source.empty() ? pmt::PMT_F : pmt::intern(next.source)};
        return true;
    }

    bool move(std::int64_t bytes)
    {
        if (bytes != 0 && lseek(d_file.descriptor(), bytes, SEEK_CUR) < 0)
            return give_up();
        d_position += bytes;
        return true;
    }

    bool give_up()
    {
        d_fault = errno;
        d_logger->error("cannot read the recording: {:s}", std::strerror(d_fault));
        return false;
    }

    /* One channel of floats goes straight from the file to the output. */
    int read_frames(int room, const gr_vector_void_star &outputs)
    {
        auto *bytes = d_direct ? static_cast<std::uint8_t *>(outputs[0]) : d_bytes.data();
        std::memmove(bytes, d_bytes.data(), d_held);
        const ssize_t size = read(d_file.descriptor(), bytes + d_held,
                                  std::min<std::uint64_t>(room * d_frame - d_held, d_left));
        if (size < 0)
            return errno == EINTR || errno == EAGAIN ? 0 : give_up();
        d_left = size ? d_left - size : 0;
        d_position += size;

        const std::size_t count = (d_held + size) / d_frame;
        for (std::size_t channel = 0; !d_direct && channel < outputs.size(); channel++)
            mccdma_samples_unpack(d_type, bytes + channel * mccdma_datatype_bytes(d_type),
                                  outputs.size(), count,
                                  static_cast<gr_complex *>(outputs[channel]));
        d_held = (d_held + size) % d_frame;
        std::memmove(d_bytes.data(), bytes + count * d_frame, d_held);
        d_any |= count > 0;
        return count;
    }

    void tag_first_sample()
    {
        for (const auto &[key, tag] : d_tags)
            for (int channel = 0; channel < output_signature()->max_streams(); channel++)
                add_item_tag(channel, nitems_written(channel), pmt::intern(key), tag.first,
                             tag.second);
        d_tags.clear();
    }

    const open_file d_file;
    const mccdma_datatype *const d_type;
    const std::size_t d_frame; /* bytes of one sample of every channel */
    const bool d_direct;
    const std::vector<stretch> d_stretches;
    const bool d_repeat;
    int d_tail;
    const int d_most; /* frames in one read */

    std::size_t d_next = 0;
    std::uint64_t d_left = 0; /* bytes of this stretch */
    bool d_any = false;       /* this pass has given a sample */
    /* The values and sources that wait for the next sample. */
    std::map<std::string, std::pair<pmt::pmt_t, pmt::pmt_t>> d_tags;
    std::vector<std::uint8_t> d_bytes;
    std::size_t d_held = 0; /* bytes of an incomplete frame, at the front of d_bytes */
    std::atomic<std::uint64_t> d_position = 0;
    std::atomic<int> d_fault = 0;
};

} // namespace

sample_reader::sptr sample_reader::make(int descriptor, const std::string &datatype, int channels,
                                        const std::vector<stretch> &stretches, int tail,
                                        bool repeat)
{
    return std::make_shared<sample_reader_impl>(
        descriptor, checked(mccdma_datatype_find, datatype.c_str()),
        in_range("channels", channels, 1, 64), stretches, not_negative("tail", tail), repeat);
}

} // namespace gr::mccdma
