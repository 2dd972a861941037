/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/canceller.h>

#include "stages/prefix_block.h"
#include "support/arguments.h"
#include <mccdma/canceller.h>

namespace gr::mccdma
{
namespace
{

class fde_canceller_impl final : public prefix_block<fde_canceller>
{
public:
    explicit fde_canceller_impl(const mccdma_canceller_config &config)
        : gr::block("mccdma_fde_canceller", streams_of<gr_complex>(config.rx_antennas),
                    streams_of<float>()),
          prefix_block(config.rx_antennas, 1),
          d_canceller(checked(mccdma_canceller_create, &config), mccdma_canceller_destroy)
    {
        const std::size_t chips = std::max(config.block, config.spreading_factor);
        const std::size_t symbols = chips / config.spreading_factor * config.codes;
        set_blocks(config.block, config.prefix, chips / config.block,
                   symbols * mccdma_bits_per_symbol(config.modulation));
    }

private:
    void use_channel(const mccdma_channel &channel) override
    {
        checked(mccdma_canceller_set_channel, d_canceller.get(), &channel);
        place_window(channel);
    }

    void process(const frame_run &frames) override
    {
        mccdma_cancel(d_canceller.get(), windows_of(frames).data(), frames.first, frames.count,
                      frames.out<float>(), nullptr);
    }

    const owned<mccdma_canceller> d_canceller;
};

} // namespace

fde_canceller::sptr fde_canceller::make(int block, int prefix, int spreading_factor, int codes,
                                        int scrambling, const std::string &modulation,
                                        int cancellations, int rx_antennas,
                                        const std::vector<gr_complex> &channel, float noise)
{
    auto made = std::make_shared<fde_canceller_impl>(mccdma_canceller_config{
        not_negative("block", block), not_negative("prefix", prefix), rx_antennas_of(rx_antennas),
        not_negative("spreading_factor", spreading_factor), not_negative("codes", codes),
        not_negative("scrambling", scrambling), modulation_of(modulation),
        in_range("cancellations", cancellations, 0, MCCDMA_MAX_CANCELLATIONS)});
    made->set_channel(channel, noise);
    return made;
}

} // namespace gr::mccdma
