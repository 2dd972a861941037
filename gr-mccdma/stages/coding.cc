/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/coding.h>

#include "stages/channel_state.h"
#include "stages/fec_config.h"
#include "stages/frame_block.h"

namespace gr::mccdma
{
namespace
{

/* The C API takes only 0 and 1, and a stream may hold any byte. */
class bit_buffer
{
public:
    const std::uint8_t *lowest_bits(const std::uint8_t *bytes, std::size_t count)
    {
        d_bits.resize(count);
        std::transform(bytes, bytes + count, d_bits.begin(), [](auto byte) { return byte & 1; });
        return d_bits.data();
    }

private:
    std::vector<std::uint8_t> d_bits;
};

class fec_encoder_impl final : public fec_encoder, public frame_block
{
public:
    explicit fec_encoder_impl(sized_code fec)
        : gr::block("mccdma_fec_encoder", streams_of<std::uint8_t>(), streams_of<std::uint8_t>()),
          d_fec(std::move(fec))
    {
        set_frame(d_fec.bits, d_fec.coded, tail::pad);
    }

private:
    void process(const frame_run &frames) override
    {
        const auto *bits = d_bits.lowest_bits(frames.in<std::uint8_t>(), frames.count * d_fec.bits);
        for (std::size_t frame = 0; frame < frames.count; frame++)
            mccdma_fec_encode(d_fec.code.get(), bits + frame * d_fec.bits,
                              frames.out<std::uint8_t>() + frame * d_fec.coded);
    }

    const sized_code d_fec;
    bit_buffer d_bits;
};

class fec_decoder_impl final : public fec_decoder, public frame_block
{
public:
    explicit fec_decoder_impl(sized_code fec)
        : gr::block("mccdma_fec_decoder", streams_of<float>(), streams_of<std::uint8_t>()),
          d_fec(std::move(fec))
    {
        set_frame(d_fec.coded, d_fec.bits, tail::drop);
    }

private:
    void process(const frame_run &frames) override
    {
        for (std::size_t frame = 0; frame < frames.count; frame++)
            mccdma_fec_decode(d_fec.code.get(), frames.in<float>() + frame * d_fec.coded,
                              frames.out<std::uint8_t>() + frame * d_fec.bits);
    }

    const sized_code d_fec;
};

class mapper_impl final : public mapper, public frame_block
{
public:
    explicit mapper_impl(mccdma_modulation modulation)
        : gr::block("mccdma_mapper", streams_of<std::uint8_t>(), streams_of<gr_complex>()),
          d_modulation(modulation)
    {
        set_frame(mccdma_bits_per_symbol(modulation), 1, tail::pad);
    }

private:
    void process(const frame_run &frames) override
    {
        const std::size_t bits = frames.count * mccdma_bits_per_symbol(d_modulation);
        mccdma_map(d_modulation, d_bits.lowest_bits(frames.in<std::uint8_t>(), bits), frames.count,
                   frames.out<gr_complex>());
    }

    const mccdma_modulation d_modulation;
    bit_buffer d_bits;
};

class demapper_impl final : public demapper, public frame_block
{
public:
    demapper_impl(mccdma_modulation modulation, float noise)
        : gr::block("mccdma_demapper", streams_of<gr_complex>(), streams_of<float>()),
          d_modulation(modulation)
    {
        set_noise(noise);
        set_frame(1, mccdma_bits_per_symbol(modulation), tail::drop);
        steer_by("noise", [this](const pmt::pmt_t &value) { d_noise = noise_from_pmt(value); });
    }

    void set_noise(float noise) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_noise = noise_from_pmt(pmt::from_double(noise));
    }

private:
    void process(const frame_run &frames) override
    {
        mccdma_demap(d_modulation, frames.in<gr_complex>(), frames.count, d_noise,
                     frames.out<float>());
    }

    const mccdma_modulation d_modulation;
    float d_noise = 1;
};

} // namespace

std::size_t coded_bits(const std::string &fec, const std::string &code_rate, int bits)
{
    const std::size_t length =
        mccdma_fec_coded_bits(choice<mccdma_fec_code>("fec", fec, fec_words),
                              choice<mccdma_code_rate>("code_rate", code_rate, rate_words),
                              in_range("bits", bits, 1, max_message_bits));
    if (length == 0)
        throw std::invalid_argument("fec " + fec + " has no code_rate " + code_rate);
    return length;
}

fec_encoder::sptr fec_encoder::make(const std::string &fec, const std::string &code_rate, int bits)
{
    return std::make_shared<fec_encoder_impl>(sized_code(fec, code_rate, bits));
}

fec_decoder::sptr fec_decoder::make(const std::string &fec, const std::string &code_rate, int bits,
                                    int iterations, const std::string &decoder)
{
    return std::make_shared<fec_decoder_impl>(
        sized_code(fec, code_rate, bits, iterations, decoder));
}

mapper::sptr mapper::make(const std::string &modulation)
{
    return std::make_shared<mapper_impl>(modulation_of(modulation));
}

demapper::sptr demapper::make(const std::string &modulation, float noise)
{
    return std::make_shared<demapper_impl>(modulation_of(modulation), noise);
}

} // namespace gr::mccdma
