/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/fading_channel.h>

#include "stages/channel_state.h"
#include "support/arguments.h"
#include "support/ports.h"
#include <mccdma/channel_model.h>
#include <sstream>

namespace gr::mccdma
{
namespace
{

settings fading_settings(const settings::values &keys)
{
    settings all(profiles().front(), {{"sps", "1"}, {"carrier_offset", "0"}, {"backoff", "0"}});
    words known{"tx_antennas", "rx_antennas", "users", "sps"};
    for (std::size_t i = 0; const auto *info = mccdma_settings_info(all.handle(), i); i++) {
        const std::string key = info->key;
        /* The amplifier is a block of its own, and feedback does not pass through here. */
        if (info->channel && key.rfind("amplifier_", 0) != 0 && key.rfind("feedback_", 0) != 0)
            known.push_back(info->key);
    }
    for (const auto &[key, value] : keys)
        all.set(known[choice<std::size_t>("a key of the channel", key, known)], value);
    return all;
}

int count_in(const settings &keys, const char *key)
{
    return std::stoi(keys.get(key));
}

/* Unlike std::stod, the same in every locale. */
double number_in(const settings &keys, const char *key)
{
    std::istringstream text(keys.get(key));
    text.imbue(std::locale::classic());
    double number = 0;
    text >> number;
    return number;
}

class fading_channel_impl : public fading_channel
{
public:
    enum class told { none, exact, estimate };

    fading_channel_impl(const settings &keys, std::uint64_t seed, int redraw,
                        const std::string &length_tag, const std::string &state, int refresh)
        : sync_block(
              "fading_channel",
              streams_of<gr_complex>(count_in(keys, "users") * count_in(keys, "tx_antennas")),
              streams_of<gr_complex>(count_in(keys, "rx_antennas"))),
          d_model(checked(mccdma_channel_model_create, keys.handle()),
                  mccdma_channel_model_destroy),
          d_seed(seed), d_redraw(not_negative("redraw", redraw)),
          d_refresh(not_negative("refresh", refresh)),
          d_length_key(length_tag.empty() ? pmt::PMT_NIL : pmt::intern(length_tag)),
          d_state(choice<told>("state", state, {"none", "exact", "estimate"})),
          d_inputs(input_signature()->max_streams()), d_outputs(output_signature()->max_streams())
    {
        mccdma_channel_model_draw(d_model.get(), seed, 0);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_state_key);
    }

    void set_noise(double noise) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        checked(mccdma_channel_model_set_noise, d_model.get(), noise);
        d_changed = true;
    }

    void set_carrier_offset(double cycles) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        checked(mccdma_channel_model_set_carrier_offset, d_model.get(), cycles);
    }

    void set_signal_power(double power) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        checked(mccdma_channel_model_set_signal_power, d_model.get(), power);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        std::size_t done = 0;
        for (const tag_t &tag : tags) {
            if (pmt::eq(tag.key, d_length_key)) {
                pass(inputs, outputs, done, tag.offset - nitems_read(0));
                draw_anew();
            }
            if (d_state == told::none || !pmt::eq(tag.key, d_state_key))
                tag_outputs(tag.offset, tag.key, tag.value, tag.srcid);
        }
        pass(inputs, outputs, done, count);
        return count;
    }

private:
    void tag_outputs(std::uint64_t offset, const pmt::pmt_t &key, const pmt::pmt_t &value,
                     const pmt::pmt_t &source)
    {
        for (std::size_t port = 0; port < d_outputs.size(); port++)
            add_item_tag(port, offset, key, value, source);
    }

    /* Keeps a draw that no sample has met yet. */
    void draw_anew()
    {
        if (d_since_draw == 0)
            return;
        mccdma_channel_model_redraw(d_model.get(), d_seed, ++d_draw);
        d_since_draw = 0;
        d_changed = true;
    }

    void tell_state(std::uint64_t offset)
    {
        d_changed = false;
        d_since_told = 0;
        if (d_state == told::none)
            return;
        const auto read =
            d_state == told::exact ? mccdma_channel_model_truth : mccdma_channel_model_estimate;
        const pmt::pmt_t value = channel_to_pmt(read(d_model.get()));
        tag_outputs(offset, d_state_key, value, alias_pmt());
        message_port_pub(d_state_key, value);
    }

    /* Takes `done` up to `end`. */
    void pass(const gr_vector_const_void_star &inputs, const gr_vector_void_star &outputs,
              std::size_t &done, std::size_t end)
    {
        while (done < end) {
            if (d_since_draw == d_redraw)
                draw_anew();
            if (d_changed || (d_refresh > 0 && d_since_told == d_refresh))
                tell_state(nitems_written(0) + done);
            std::uint64_t count = end - done;
            if (d_redraw > 0)
                count = std::min(count, d_redraw - d_since_draw);
            if (d_refresh > 0)
                count = std::min(count, d_refresh - d_since_told);
            for (std::size_t port = 0; port < d_inputs.size(); port++)
                d_inputs[port] = static_cast<const gr_complex *>(inputs[port]) + done;
            for (std::size_t port = 0; port < d_outputs.size(); port++)
                d_outputs[port] = static_cast<gr_complex *>(outputs[port]) + done;
            mccdma_channel_model_process(d_model.get(), d_inputs.data(), count, d_outputs.data());
            done += count;
            d_since_draw += count;
            d_since_told += count;
        }
    }

    const owned<mccdma_channel_model> d_model;
    const std::uint64_t d_seed, d_redraw, d_refresh;
    const pmt::pmt_t d_length_key, d_state_key = pmt::intern("channel");
    const told d_state;
    std::vector<const gr_complex *> d_inputs;
    std::vector<gr_complex *> d_outputs;
    std::uint64_t d_draw = 0, d_since_draw = 0, d_since_told = 0;
    bool d_changed = true;
};

} // namespace

fading_channel::sptr fading_channel::make(const settings::values &keys, double noise,
                                          std::uint64_t seed, int redraw,
                                          const std::string &length_tag, const std::string &state,
                                          int refresh)
{
    return replaying(nullptr, keys, noise, seed, redraw, length_tag, state, refresh);
}

fading_channel::sptr fading_channel::replaying(const mccdma_responses *responses,
                                               const settings::values &keys, double noise,
                                               std::uint64_t seed, int redraw,
                                               const std::string &length_tag,
                                               const std::string &state, int refresh)
{
    settings all = fading_settings(keys);
    all.set_responses(responses);
    auto block = gnuradio::make_block_sptr<fading_channel_impl>(all, seed, redraw, length_tag,
                                                                state, refresh);
    block->set_noise(noise);
    block->set_carrier_offset(number_in(all, "carrier_offset"));
    return block;
}

} // namespace gr::mccdma
