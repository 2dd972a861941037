/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/spreader.h>

#include "stages/fde_config.h"
#include "stages/frame_block.h"

namespace gr::mccdma
{
namespace
{

/* What both directions share. */
template <typename Interface>
class spreading_block : public Interface, public frame_block
{
public:
    void set_powers(const std::vector<float> &powers) override
    {
        expect_none_or_each("powers", powers.size(), d_spreader.codes, "codes");
        const gr::thread::scoped_lock guard(d_setlock);
        checked(mccdma_spreader_set_codes, d_spreader.object.get(), d_spreader.codes,
                powers.empty() ? nullptr : powers.data());
    }

protected:
    explicit spreading_block(sized_spreader made) : d_spreader(std::move(made)) {}

    const sized_spreader d_spreader;
};

class spreader_impl final : public spreading_block<spreader>
{
public:
    spreader_impl(sized_spreader made, const std::vector<float> &powers)
        : gr::block("mccdma_spreader", streams_of<gr_complex>(), streams_of<gr_complex>()),
          spreading_block(std::move(made))
    {
        set_powers(powers);
        set_frame(d_spreader.codes, d_spreader.spreading_factor, tail::pad);
    }

private:
    void process(const frame_run &frames) override
    {
        mccdma_spread(d_spreader.object.get(), frames.in<gr_complex>(), frames.first, frames.count,
                      frames.out<gr_complex>());
    }
};

class despreader_impl final : public spreading_block<despreader>
{
public:
    despreader_impl(sized_spreader made, const std::vector<float> &powers)
        : gr::block("mccdma_despreader", streams_of<gr_complex>(), streams_of<gr_complex>()),
          spreading_block(std::move(made))
    {
        set_powers(powers);
        set_frame(d_spreader.spreading_factor, d_spreader.codes, tail::drop);
    }

private:
    void process(const frame_run &frames) override
    {
        mccdma_despread(d_spreader.object.get(), frames.in<gr_complex>(), frames.first,
                        frames.count, frames.out<gr_complex>());
    }

    void forward(const tag_t &tag) override
    {
        tag_t scaled = tag;
        if (tag.key == pmt::mp("noise") && (pmt::is_real(tag.value) || pmt::is_integer(tag.value)))
            scaled.value = pmt::from_double(
                mccdma_despread_noise(d_spreader.object.get(), pmt::to_double(tag.value)));
        frame_block::forward(scaled);
    }
};

} // namespace

spreader::sptr spreader::make(int spreading_factor, int codes, const std::vector<float> &powers,
                              int scrambling)
{
    return std::make_shared<spreader_impl>(walsh_spreader(spreading_factor, codes, scrambling),
                                           powers);
}

despreader::sptr despreader::make(int spreading_factor, int codes, const std::vector<float> &powers,
                                  int scrambling)
{
    return std::make_shared<despreader_impl>(walsh_spreader(spreading_factor, codes, scrambling),
                                             powers);
}

spreader::sptr spreader::make(const code_rows &matrix, const std::vector<float> &powers,
                              int scrambling)
{
    return std::make_shared<spreader_impl>(matrix_spreader(matrix, scrambling, "matched"), powers);
}

despreader::sptr despreader::make(const code_rows &matrix, const std::vector<float> &powers,
                                  int scrambling, const std::string &detector)
{
    return std::make_shared<despreader_impl>(matrix_spreader(matrix, scrambling, detector), powers);
}

} // namespace gr::mccdma
