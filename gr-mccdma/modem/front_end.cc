/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/front_end.h>

#include "modem/stream_clock.h"
#include "support/arguments.h"
#include "support/ports.h"
#include <array>
#include <mccdma/front_end.h>
#include <utility>

namespace gr::mccdma
{
namespace
{

class front_end_impl final : public front_end
{
public:
    front_end_impl(const settings &chosen, int antennas)
        : gr::block("mccdma_front_end", streams_of<gr_complex>(antennas),
                    streams_of<gr_complex>(antennas)),
          d_front(checked(mccdma_front_end_create, chosen.handle()), mccdma_front_end_destroy),
          d_rows(antennas, std::vector<gr_complex>(most_taken + front_end_impl::delay()))
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    int delay() const override { return static_cast<int>(mccdma_front_end_delay(d_front.get())); }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const mccdma_interference met = mccdma_front_end_interference(d_front.get());
        const auto measured = [&](double value) {
            return met.excised ? value : statistics::mapped_type();
        };
        return {{"samples", d_taken},
                {"excised", met.excised},
                {"blanked", met.blanked},
                {"interferer_frequency", measured(met.frequency)},
                {"interferer_level_db", measured(met.level_db)},
                {"interferer_excess_db", measured(met.excess_db)}};
    }

    void forecast(int /*room*/, gr_vector_int &required) override
    {
        std::fill(required.begin(), required.end(), d_next < d_made || input_ended(*this) ? 0 : 1);
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        if (d_next == d_made) {
            const int count = *std::min_element(available.begin(), available.end());
            d_next = d_made = 0;
            if (count > 0)
                take(inputs, std::min(count, most_taken));
            else if (input_ended(*this) && flush() == 0)
                return WORK_DONE;
        }
        const std::size_t count = std::min<std::size_t>(room, d_made - d_next);
        for (std::size_t port = 0; port < outputs.size(); port++)
            std::copy_n(d_rows[port].data() + d_next, count,
                        static_cast<gr_complex *>(outputs[port]));
        d_next += count;
        d_given += count;
        return static_cast<int>(count);
    }

private:
    static constexpr int most_taken = 8192;

    void take(const gr_vector_const_void_star &inputs, int count)
    {
        std::map<int, std::vector<tag_t>> first_tags;
        for (std::size_t port = 0; port < inputs.size(); port++) {
            std::vector<tag_t> tags;
            get_tags_in_window(tags, port, 0, count);
            for (tag_t &tag : tags) {
                const auto at = static_cast<int>(tag.offset - nitems_read(port));
                if (port == 0)
                    first_tags[at].push_back(tag);
                tag.offset = nitems_written(port) + (d_taken - d_given) + at;
                add_item_tag(port, tag);
            }
        }
        int done = 0;
        for (const auto &[at, tags] : first_tags) {
            if (d_clock.take(tags, d_taken + at).likely_broken) {
                process(inputs, std::exchange(done, at), at);
                flush();
            }
        }
        process(inputs, done, count);
        d_taken += count;
        consume_each(count);
    }

    void process(const gr_vector_const_void_star &inputs, int from, int to)
    {
        const gr_complex *samples[MCCDMA_MAX_ANTENNAS];
        for (std::size_t port = 0; port < inputs.size(); port++)
            samples[port] = static_cast<const gr_complex *>(inputs[port]) + from;
        d_made += mccdma_front_end_process(d_front.get(), samples, to - from, ends().data());
    }

    std::size_t flush()
    {
        const std::size_t count = mccdma_front_end_flush(d_front.get(), ends().data());
        d_made += count;
        return count;
    }

    std::array<gr_complex *, MCCDMA_MAX_ANTENNAS> ends()
    {
        std::array<gr_complex *, MCCDMA_MAX_ANTENNAS> places{};
        for (std::size_t port = 0; port < d_rows.size(); port++)
            places[port] = d_rows[port].data() + d_made;
        return places;
    }

    const owned<mccdma_front_end> d_front;
    /* Output waits here, from d_next to d_made, since it can come faster than there is room. */
    std::vector<std::vector<gr_complex>> d_rows;
    std::size_t d_next = 0, d_made = 0;
    std::uint64_t d_taken = 0, d_given = 0;
    stream_clock d_clock;
};

} // namespace

front_end::sptr front_end::make(const settings &settings)
{
    settings.check();
    return gnuradio::make_block_sptr<front_end_impl>(settings,
                                                     std::stoi(settings.get("rx_antennas")));
}

front_end::sptr front_end::make(int sps, double rolloff, int antennas)
{
    std::ostringstream text; /* std::to_string would follow the locale */
    text.imbue(std::locale::classic());
    text << rolloff;
    in_range("antennas", antennas, 1, MCCDMA_MAX_ANTENNAS);
    return make(settings("raw", {{"sps", std::to_string(sps)},
                                 {"rolloff", text.str()},
                                 {"rx_antennas", std::to_string(antennas)}}));
}

} // namespace gr::mccdma
