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
        expect_none_or_each("powers", powers.size(), d_config.codes, "codes");
        const gr::thread::scoped_lock guard(d_setlock);
        checked(mccdma_spreader_set_codes, d_spreader.get(), d_config.codes,
                powers.empty() ? nullptr : powers.data());
    }

protected:
    spreading_block(int spreading_factor, int codes, int scrambling)
        : d_config(spreader_config_of(spreading_factor, codes, scrambling)),
          d_spreader(checked(mccdma_spreader_create, &d_config), mccdma_spreader_destroy)
    {
    }

    const mccdma_spreader_config d_config;
    const owned<mccdma_spreader> d_spreader;
};

class spreader_impl final : public spreading_block<spreader>
{
public:
    spreader_impl(int spreading_factor, int codes, const std::vector<float> &powers, int scrambling)
        : gr::block("mccdma_spreader", streams_of<gr_complex>(), streams_of<gr_complex>()),
          spreading_block(spreading_factor, codes, scrambling)
    {
        set_powers(powers);
        set_frame(codes, spreading_factor, tail::pad);
    }

private:
    void process(const frame_run &frames) override
    {
        mccdma_spread(d_spreader.get(), frames.in<gr_complex>(), frames.first, frames.count,
                      frames.out<gr_complex>());
    }
};

class despreader_impl final : public spreading_block<despreader>
{
public:
    despreader_impl(int spreading_factor, int codes, const std::vector<float> &powers,
                    int scrambling)
        : gr::block("mccdma_despreader", streams_of<gr_complex>(), streams_of<gr_complex>()),
          spreading_block(spreading_factor, codes, scrambling)
    {
        set_powers(powers);
        set_frame(spreading_factor, codes, tail::drop);
    }

private:
    void process(const frame_run &frames) override
    {
        mccdma_despread(d_spreader.get(), frames.in<gr_complex>(), frames.first, frames.count,
                        frames.out<gr_complex>());
    }

    /* A code of the mean power has: symbol noise = chip noise * codes / spreading_factor. */
    void forward(const tag_t &tag) override
    {
        tag_t scaled = tag;
        if (tag.key == pmt::mp("noise") && (pmt::is_real(tag.value) || pmt::is_integer(tag.value)))
            scaled.value = pmt::from_double(pmt::to_double(tag.value) * d_config.codes /
                                            d_config.spreading_factor);
        frame_block::forward(scaled);
    }
};

} // namespace

spreader::sptr spreader::make(int spreading_factor, int codes, const std::vector<float> &powers,
                              int scrambling)
{
    return std::make_shared<spreader_impl>(spreading_factor, codes, powers, scrambling);
}

despreader::sptr despreader::make(int spreading_factor, int codes, const std::vector<float> &powers,
                                  int scrambling)
{
    return std::make_shared<despreader_impl>(spreading_factor, codes, powers, scrambling);
}

} // namespace gr::mccdma
