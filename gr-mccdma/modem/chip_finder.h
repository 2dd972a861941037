/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A synchroniser and a deframer, joined, for the Burst Synchroniser and kernels.synchronize. */
#ifndef GR_MCCDMA_CHIP_FINDER_H
#define GR_MCCDMA_CHIP_FINDER_H

#include "support/arguments.h"
#include <functional>
#include <gnuradio/mccdma/settings.h>
#include <mccdma/deframer.h>
#include <utility>

namespace gr::mccdma
{

class chip_finder
{
public:
    /* A burst's runs come in order, and then its end. That has the chips which were announced and
     * did not come, if the burst was cut after some had. No two bursts interleave. */
    using run_handler = std::function<void(const mccdma_burst &part, const mccdma_chip_run &run)>;
    using end_handler = std::function<void(const mccdma_burst &last, std::size_t missing)>;

    chip_finder(const settings &settings, run_handler on_run, end_handler on_end)
        : d_on_run(std::move(on_run)), d_on_end(std::move(on_end)),
          d_synchronizer(checked(mccdma_synchronizer_create, settings.handle(), nullptr),
                         mccdma_synchronizer_destroy),
          d_deframer(checked(mccdma_deframer_create, settings.handle(), take_run, this),
                     mccdma_deframer_destroy)
    {
    }
    chip_finder(const chip_finder &) = delete;
    chip_finder &operator=(const chip_finder &) = delete;

    void process(const mccdma_complex *const *samples, std::size_t count)
    {
        mccdma_synchronizer_push(d_synchronizer.get(), samples, count);
        drain();
    }

    void flush()
    {
        mccdma_synchronizer_flush(d_synchronizer.get());
        drain();
    }

    const mccdma_receiver_stats &counts() const
    {
        return *mccdma_synchronizer_get_stats(d_synchronizer.get());
    }

    /* The report that stands for a burst: on an uplink, the first user's whose header was read. */
    static const mccdma_report &leader(const mccdma_burst &burst)
    {
        const auto *end = burst.reports + burst.users;
        const auto *found =
            std::find_if(burst.reports, end, [](const auto *each) { return each->has_header; });
        return **(found == end ? burst.reports : found);
    }

private:
    static void take_run(const mccdma_chip_run *run, void *context)
    {
        auto *self = static_cast<chip_finder *>(context);
        self->d_missing = leader(*self->d_part).chips - run->first - run->count;
        self->d_on_run(*self->d_part, *run);
    }

    void drain()
    {
        while ((d_part = mccdma_synchronizer_next(d_synchronizer.get()))) {
            checked(mccdma_deframer_process, d_deframer.get(), d_part);
            if (d_part->last)
                d_on_end(*d_part, std::exchange(d_missing, 0));
            mccdma_synchronizer_release(d_synchronizer.get(), d_part);
        }
    }

    const run_handler d_on_run;
    const end_handler d_on_end;
    const owned<mccdma_synchronizer> d_synchronizer;
    const owned<mccdma_deframer> d_deframer;
    const mccdma_burst *d_part = nullptr;
    std::size_t d_missing = 0;
};

} // namespace gr::mccdma
#endif
